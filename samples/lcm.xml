<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>
<nta>
	<declaration>// The automaton in the first figure of the time-darts paper. Clock x[i] can be reset only when it
// reads i, and Goal needs all of them at zero together. That first happens again at the least
// common multiple of 1 to N: easy in integer time, and hard for zones.

const int N = 5;  // the number of clocks x[i]; try 4 to 9
typedef int[1, N] id_t;

clock x[id_t];
clock y;  // never reset</declaration>
	<template>
		<name x="5" y="5">A</name>
		<location id="id0" x="0" y="0">
			<name x="-55" y="-8">Start</name>
		</location>
		<location id="id1" x="374" y="0">
			<name x="394" y="-8">Goal</name>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id0"/>
			<label kind="select" x="-25" y="-141">i : id_t</label>
			<label kind="guard" x="-25" y="-124">x[i] == i</label>
			<label kind="assignment" x="-25" y="-107">x[i] = 0</label>
			<nail x="-42" y="-85"/>
			<nail x="42" y="-85"/>
		</transition>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="guard" x="59" y="-22">y &gt;= 1 &amp;&amp; forall (i : id_t) x[i] == 0</label>
		</transition>
	</template>
	<system>system A;</system>
	<queries>
		<query>
			<formula>E&lt;&gt; A.Goal</formula>
			<comment>The clocks meet again.</comment>
		</query>
		<query>
			<formula>inf{A.Goal}: y</formula>
			<comment>When they first do: 60 for five clocks.</comment>
		</query>
	</queries>
</nta>
