<nta>
  <template>
    <name>P</name>
    <location id=id0/>
  </template>
  <system>system P;</system>
</nta>
