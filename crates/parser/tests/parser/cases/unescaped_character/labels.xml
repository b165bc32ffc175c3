<nta>
  <template>
    <name>P</name>
    <location id="id0"><name>wait</name></location>
    <init ref="id0"/>
    <transition><source ref="id0"/><target ref="id0"/>
      <label kind="guard">x <= 5 &amp;&amp; n<m</label>
      <label kind="assignment">b = b && c</label>
    </transition>
  </template>
  <system>system P;</system>
</nta>
