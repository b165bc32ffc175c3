<nta>
  <template>
    <name>P</name>
    <declaration>int state;
bool if;
void f() { state++; }</declaration>
    <location id="id0"><name>Go ahead</name></location>
    <init ref="id0"/>
  </template>
  <system>system P;</system>
</nta>
