E<> P.a
/* Safety
A[] P.a
