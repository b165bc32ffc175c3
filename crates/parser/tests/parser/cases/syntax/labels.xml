<nta>
  <template>
    <name>P</name>
    <location id="id0"><name>wait</name></location>
    <init ref="id0"/>
    <transition><source ref="id0"/><target ref="id0"/>
      <label kind="synchronisation">go</label>
      <label kind="guard">x &gt;= 1;</label>
      <label kind="assignment">x = 0; n++</label>
      <label kind="select">int i</label>
    </transition>
    <transition><source ref="id0"/><target ref="id0"/>
      <label kind="synchronisation">a?, b!</label>
      <label kind="guard">n &lt;&gt; 1</label>
      <label kind="assignment">x = 0,</label>
    </transition>
    <transition><source ref="id0"/><target ref="id0"/>
      <label kind="synchronisation">c?n</label>
      <label kind="guard">x &lt; = 1</label>
      <label kind="assignment">if (b) n++</label>
    </transition>
    <transition><source ref="id0"/><target ref="id0"/>
      <label kind="assignment">x = 0
n = 1</label>
      <label kind="guard">n == 1)</label>
      <label kind="synchronisation">!go</label>
    </transition>
  </template>
  <system>system P;</system>
</nta>
