Pr[<10](<> P.a)
Pr[10](<> P.a)
Pr[<=10, 100](<> P.a)
Pr[<=10](P.a)
Pr[<=10] <> P.a
Pr[<=10](E<> P.a)
Pr[<=10](<> P.a) > 0.5
Pr[<=10](<>[0,5] P.a)
Pr(<> P.a)
Pr(<>[0,9] [][0,2] P.a)
E[<=10; 100](x)
simulate { x }
simulate [<=10] x
simulate 2 [<=10; 3] { x }
