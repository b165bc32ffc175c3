<nta>
  <declaration>clock x;
int cou