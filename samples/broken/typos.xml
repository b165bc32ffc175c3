<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>
<nta>
	<declaration>// A lamp that turns bright on a double press.
// Broken on purpose: a missing semicolon, and two misspelt names.

const int WINDOW = 2
chan press;</declaration>
	<template>
		<name x="5" y="5">Lamp</name>
		<declaration>clock x;  // the time since it was switched on</declaration>
		<location id="id0" x="0" y="0">
			<name x="-10" y="-34">off</name>
		</location>
		<location id="id1" x="204" y="0">
			<name x="194" y="-34">dim</name>
		</location>
		<location id="id2" x="408" y="0">
			<name x="387" y="-34">bright</name>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="synchronisation" x="76" y="-39">press?</label>
			<label kind="assignment" x="76" y="-22">x = 0</label>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id2"/>
			<label kind="guard" x="263" y="-39">x &lt;= WINDOWS</label>
			<label kind="synchronisation" x="263" y="-22">press?</label>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id0"/>
			<label kind="guard" x="51" y="56">x &gt;= WINDOW + 1</label>
			<label kind="synchronisation" x="51" y="73">press?</label>
			<nail x="170" y="51"/>
			<nail x="34" y="51"/>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id0"/>
			<label kind="synchronisation" x="182" y="124">press?</label>
			<nail x="408" y="119"/>
			<nail x="0" y="119"/>
		</transition>
	</template>
	<template>
		<name x="5" y="5">User</name>
		<location id="id3" x="0" y="0">
			<name x="-55" y="-8">ready</name>
		</location>
		<init ref="id3"/>
		<transition>
			<source ref="id3"/>
			<target ref="id3"/>
			<label kind="synchronisation" x="93" y="-8">pres!</label>
			<nail x="85" y="-34"/>
			<nail x="85" y="34"/>
		</transition>
	</template>
	<system>system Lamp, User;</system>
	<queries>
		<query>
			<formula>E&lt;&gt; Lamp.bright</formula>
			<comment>The lamp can turn bright.</comment>
		</query>
	</queries>
</nta>
