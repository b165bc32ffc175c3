<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>
<nta>
	<declaration>// N Vikings must cross a damaged bridge at night. It bears two at a time, nobody crosses without
// their one torch, and a pair is as slow as its slower half. How soon can they all be safe?

const int N = 4;  // 2 to 12
typedef int[0, N - 1] id_t;

// The minutes that each Viking needs.
const int MINUTES[12] = {5, 10, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65};

// The known answers for 2 to 12 Vikings, for the queries to confirm.
const int ANSWERS[11] = {10, 35, 60, 90, 120, 155, 190, 230, 270, 315, 360};
const int BEST = ANSWERS[N - 2];

chan take, release;
bool across = false;  // whether the torch is on the safe side
clock time;           // never reset</declaration>
	<template>
		<name x="5" y="5">Viking</name>
		<parameter>const id_t id</parameter>
		<declaration>clock x;  // the time on the bridge</declaration>
		<location id="id0" x="0" y="0">
			<name x="-62" y="-8">unsafe</name>
		</location>
		<location id="id1" x="238" y="-85">
			<name x="210" y="-119">crossing</name>
		</location>
		<location id="id2" x="476" y="0">
			<name x="496" y="-8">safe</name>
		</location>
		<location id="id3" x="238" y="85">
			<name x="207" y="102">returning</name>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="guard" x="85" y="-141">!across</label>
			<label kind="synchronisation" x="85" y="-124">take!</label>
			<label kind="assignment" x="85" y="-107">x = 0</label>
			<nail x="0" y="-85"/>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id2"/>
			<label kind="guard" x="306" y="-124">x &gt;= MINUTES[id]</label>
			<label kind="synchronisation" x="306" y="-107">release!</label>
			<nail x="476" y="-85"/>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id3"/>
			<label kind="guard" x="340" y="90">across</label>
			<label kind="synchronisation" x="340" y="107">take!</label>
			<label kind="assignment" x="340" y="124">x = 0</label>
			<nail x="476" y="85"/>
		</transition>
		<transition>
			<source ref="id3"/>
			<target ref="id0"/>
			<label kind="guard" x="42" y="90">x &gt;= MINUTES[id]</label>
			<label kind="synchronisation" x="42" y="107">release!</label>
			<nail x="0" y="85"/>
		</transition>
	</template>
	<template>
		<name x="5" y="5">Torch</name>
		<declaration>int[0, 2] bearers = 0;</declaration>
		<location id="id4" x="0" y="0">
			<name x="-48" y="-8">free</name>
		</location>
		<location id="id5" x="238" y="0">
			<name x="200" y="-34">setting_off</name>
			<urgent/>
		</location>
		<location id="id6" x="476" y="0">
			<name x="452" y="-34">carried</name>
		</location>
		<init ref="id4"/>
		<transition>
			<source ref="id4"/>
			<target ref="id5"/>
			<label kind="synchronisation" x="76" y="-39">take?</label>
			<label kind="assignment" x="76" y="-22">bearers = 1</label>
		</transition>
		<transition>
			<source ref="id5"/>
			<target ref="id6"/>
			<label kind="synchronisation" x="314" y="-39">take?</label>
			<label kind="assignment" x="314" y="-22">bearers = 2</label>
		</transition>
		<transition>
			<source ref="id5"/>
			<target ref="id6"/>
			<nail x="289" y="42"/>
			<nail x="425" y="42"/>
		</transition>
		<transition>
			<source ref="id6"/>
			<target ref="id6"/>
			<label kind="guard" x="570" y="-26">bearers == 2</label>
			<label kind="synchronisation" x="570" y="-9">release?</label>
			<label kind="assignment" x="570" y="8">bearers = 1</label>
			<nail x="561" y="-34"/>
			<nail x="561" y="34"/>
		</transition>
		<transition>
			<source ref="id6"/>
			<target ref="id4"/>
			<label kind="guard" x="136" y="107">bearers == 1</label>
			<label kind="synchronisation" x="136" y="124">release?</label>
			<label kind="assignment" x="136" y="141">bearers = 0, across = !across</label>
			<nail x="476" y="102"/>
			<nail x="0" y="102"/>
		</transition>
	</template>
	<system>system Viking, Torch;</system>
	<queries>
		<query>
			<formula>E&lt;&gt; forall (i : id_t) Viking(i).safe</formula>
			<comment>Everyone can get across.</comment>
		</query>
		<query>
			<formula>inf{forall (i : id_t) Viking(i).safe}: time</formula>
			<comment>The least time that this takes: 60 minutes for four Vikings.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; time &lt;= BEST &amp;&amp; forall (i : id_t) Viking(i).safe</formula>
			<comment>The known answer can be reached. Ask for a trace to see how.</comment>
		</query>
		<query>
			<formula>A[] (forall (i : id_t) Viking(i).safe) imply time &gt;= BEST</formula>
			<comment>It cannot be beaten.</comment>
		</query>
		<query>
			<formula>A[] (sum (i : id_t) (Viking(i).crossing || Viking(i).returning)) &lt;= 2</formula>
			<comment>The bridge never bears more than two.</comment>
		</query>
		<query>
			<formula>A[] not deadlock</formula>
			<comment>Someone can always move.</comment>
		</query>
	</queries>
</nta>
