<nta>
  <template>
    <name>P</name>
    <location id="a"><committed/><label kind="comments">Start</label></location>
    <init ref="a"/>
    <location id="b"/>
    <transition>
      <source ref="a"/><target ref="b"/>
      <label kind="guard">i == 0</label>
      <label kind="select">i : int[0,1]</label>
    </transition>
    <transition>
      <source ref="a"/><target ref="b"/>
      <label kind="guard">point.i == 0 and forall (j : int[0,1]) ready[j]</label>
      <label kind="select">i : int[0,1], j : int[0,1]</label>
    </transition>
  </template>
  <system>system P;</system>
</nta>
