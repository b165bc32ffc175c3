Pr[<=10](<> P.a) under Safe

control: A<> P.a

strategy S = minE(x)[<=10]: <> P.a

sat: Scenario

A[P.a U P.b]
