<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://example.invalid/flat-1_2.dtd'>
<nta>
  <declaration>clock x; <!-- split --> chan c; process Idle() { state a; init a; }</declaration>
  <template/>
  <template>
    <name> P </name>
    <parameter>int &amp;n</parameter>
    <declaration><![CDATA[bool b = 1 < 2 && n > 0;]]></declaration>
    <locations>
      <location id="id0">
        <label kind="invariant">x &lt;= 2</label>
        <label kind="exponentialrate">1:2</label>
        <label kind="testcodeEnter">enter();</label>
      </location>
      <location id="id1"><name>busy</name><committed/></location>
    </locations>
    <branchpoint id="id2"/>
    <init ref="id1"/>
    <transition controllable="false">
      <source ref="id0"/><target ref="id2"/>
      <label kind="guard">// x &gt; 1</label>
      <label kind="synchronisation">c ?</label>
      <label kind="assignment"/>
    </transition>
    <transition>
      <source ref="id2"/><target ref="id1"/>
      <label kind="probability">3</label>
      <label kind="assignment">n &#61; n &#x3c;&lt; 1</label>
    </transition>
  </template>
  <lsc><name>Chart</name><message><label kind="message">c</label></message></lsc>
  <instantiation>int m; Q := P(m);</instantiation>
  <system>Scenario = Chart(1); Again = Scenario(); system Q, Idle;</system>
  <queries/>
</nta>
