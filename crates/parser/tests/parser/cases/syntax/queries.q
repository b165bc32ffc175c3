A [] P.a

A[] (P.a imply A<> P.b)

not E<> P.a

E<> P.a;

P.a and P.b

P.a -> P.b

E<> P.a AND P.b

A[] x ≤ 5

E<> P.a and

sup{P.a} x
