<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>
<nta>
	<declaration>// The automaton on which the time-darts paper traces its algorithm, step by step.
// Both clocks are reset on the way to l2, so x &lt;= 1 &amp;&amp; y &gt;= 2 never holds there.

clock x, y;</declaration>
	<template>
		<name x="5" y="5">A</name>
		<location id="id0" x="0" y="0">
			<name x="-7" y="17">l0</name>
		</location>
		<location id="id1" x="170" y="0">
			<name x="163" y="17">l1</name>
		</location>
		<location id="id2" x="425" y="0">
			<name x="418" y="17">l2</name>
		</location>
		<location id="id3" x="646" y="0">
			<name x="639" y="17">l3</name>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="guard" x="59" y="-22">x &gt;= 2</label>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id1"/>
			<label kind="assignment" x="119" y="-98">x = 0</label>
			<nail x="102" y="-76"/>
			<nail x="170" y="-76"/>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id2"/>
			<label kind="guard" x="238" y="-90">x &gt;= 2 &amp;&amp; y &gt;= 2</label>
			<label kind="assignment" x="238" y="-73">x = 0, y = 0</label>
			<nail x="221" y="-51"/>
			<nail x="374" y="-51"/>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id1"/>
			<label kind="guard" x="276" y="5">x &gt;= 1</label>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id3"/>
			<label kind="guard" x="476" y="-22">x &lt;= 1 &amp;&amp; y &gt;= 2</label>
		</transition>
	</template>
	<system>system A;</system>
	<queries>
		<query>
			<formula>E&lt;&gt; A.l2</formula>
			<comment>l2 is reachable.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; A.l3</formula>
			<comment>Violated: l3 is not.</comment>
		</query>
	</queries>
</nta>
