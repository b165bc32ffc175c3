<nta>
  <template>
    <name>P</name>
    <location id="id0"><name>wait</name></location>
    <init ref="id0"/>
    <transition><source ref="id0"/><target ref="id0"/>
      <label kind="guard">x &gt; k &amp;&amp; id == pid</label>
      <label kind="assignment">x = 0</label>
      <label kind="guard">x &lt;= k</label>
    </transition>
  </template>
  <system>system P;</system>
</nta>
