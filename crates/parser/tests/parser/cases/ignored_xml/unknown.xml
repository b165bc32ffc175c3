<nta>
  <template>
    <name>P</name>
    <location id="id0"><name>wait</name></location>
    <init ref="id0"/>
    <transition><source ref="id0"/><target ref="id0"/>
      <label kind="synchronization">go!</label>
      <label kind="comments">fine</label>
      <label kind="testcode">fine()</label>
    </transition>
    <colour/>
  </template>
  <system>system P;</system>
</nta>
Saved on Monday.
