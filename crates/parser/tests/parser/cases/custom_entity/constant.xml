<!DOCTYPE nta [<!ENTITY a "1"><!ENTITY b "&a;&a;&a;">]>
<nta>
  <declaration>const int N = &b;;</declaration>
  <system>process P() { state a; init a; }
system P;</system>
</nta>
