<nta>
  <template>
    <name>P</name>
    <location id="id0"><urgent/><committed/></location>
    <init ref="id0"/>
  </template>
  <system>system P;</system>
</nta>
