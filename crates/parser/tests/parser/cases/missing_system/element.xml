<nta>
  <declaration>clock x;</declaration>
</nta>
