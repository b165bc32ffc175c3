<nta>
  <system>// List the processes here.
Q = P();
  </system>
</nta>
