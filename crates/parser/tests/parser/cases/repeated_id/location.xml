<nta>
  <template>
    <name>P</name>
    <location id="id0"/>
    <location id="id0"><name>wait</name></location>
    <init ref="id0"/>
  </template>
  <system>system P;</system>
</nta>
