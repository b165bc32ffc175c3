<nta>
  <template>
    <name>P</name>
    <location/>
    <init/>
    <transition><source ref="id0"/>
      <label>x &gt; 1</label>
    </transition>
  </template>
  <template>
    <location id="id0"><name>wait</name></location>
    <init ref="id0"/>
  </template>
  <system>system P;</system>
</nta>
