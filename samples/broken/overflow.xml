<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>
<nta>
	<declaration>// A producer fills a buffer faster than a consumer empties it.
// Broken on purpose: nothing stops the producer, so `items` leaves its range at run time.

const int SIZE = 3;
int[0, SIZE] items = 0;</declaration>
	<template>
		<name x="5" y="5">Producer</name>
		<declaration>clock x;</declaration>
		<location id="id0" x="0" y="0">
			<name x="-62" y="-17">making</name>
			<label kind="invariant" x="-62" y="0">x &lt;= 2</label>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id0"/>
			<label kind="guard" x="93" y="-17">x &gt;= 2</label>
			<label kind="assignment" x="93" y="0">items++, x = 0</label>
			<nail x="85" y="-34"/>
			<nail x="85" y="34"/>
		</transition>
	</template>
	<template>
		<name x="5" y="5">Consumer</name>
		<declaration>clock x;</declaration>
		<location id="id1" x="0" y="0">
			<name x="-55" y="-17">using</name>
			<label kind="invariant" x="-62" y="0">x &lt;= 5</label>
		</location>
		<init ref="id1"/>
		<transition>
			<source ref="id1"/>
			<target ref="id1"/>
			<label kind="guard" x="93" y="-17">x &gt;= 5 &amp;&amp; items &gt; 0</label>
			<label kind="assignment" x="93" y="0">items--, x = 0</label>
			<nail x="85" y="-34"/>
			<nail x="85" y="34"/>
		</transition>
	</template>
	<system>system Producer, Consumer;</system>
	<queries>
		<query>
			<formula>A[] items &lt;= SIZE</formula>
			<comment>The search meets the error before it can answer.</comment>
		</query>
	</queries>
</nta>
