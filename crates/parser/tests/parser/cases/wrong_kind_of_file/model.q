<nta></nta>
