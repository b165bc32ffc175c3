<nta>
  <template>
    <name>P</name>
    <declaration>Q = P();</declaration>
    <location id="id0"><name>wait</name></location>
    <init ref="id0"/>
    <label kind="guard">x &gt; 1</label>
    <name>Q</name>
  </template>
  <system>system P;</system>
</nta>
