<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>
<nta>
	<declaration>// Fischer's protocol for mutual exclusion. A process that finds the lock free writes its own id
// there within K time units. It enters if the id is still there once every rival must have written.
// This is the textbook form: it waits for more than K, which is a strict bound.

const int N = 4;  // the number of processes
const int K = 2;  // the longest that a write may take
typedef int[1, N] id_t;

int[0, N] lock = 0;  // who wrote last, or 0 for nobody</declaration>
	<template>
		<name x="5" y="5">P</name>
		<parameter>const id_t id</parameter>
		<declaration>clock x;</declaration>
		<location id="id0" x="0" y="0">
			<name x="-14" y="-34">idle</name>
		</location>
		<location id="id1" x="289" y="0">
			<name x="265" y="-51">request</name>
			<label kind="invariant" x="268" y="-34">x &lt;= K</label>
		</location>
		<location id="id2" x="289" y="204">
			<name x="275" y="221">wait</name>
		</location>
		<location id="id3" x="0" y="204">
			<name x="-28" y="221">critical</name>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="guard" x="110" y="-39">lock == 0</label>
			<label kind="assignment" x="110" y="-22">x = 0</label>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id2"/>
			<label kind="assignment" x="212" y="85">lock = id,
x = 0</label>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id1"/>
			<label kind="guard" x="366" y="85">lock == 0</label>
			<label kind="assignment" x="366" y="102">x = 0</label>
			<nail x="357" y="153"/>
			<nail x="357" y="51"/>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id3"/>
			<label kind="guard" x="79" y="182">x &gt; K &amp;&amp; lock == id</label>
		</transition>
		<transition>
			<source ref="id3"/>
			<target ref="id0"/>
			<label kind="assignment" x="-68" y="93">lock = 0</label>
		</transition>
	</template>
	<system>system P;</system>
	<queries>
		<query>
			<formula>A[] forall (i : id_t) forall (j : id_t) P(i).critical &amp;&amp; P(j).critical imply i == j</formula>
			<comment>Mutual exclusion.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; P(1).critical</formula>
			<comment>A process can enter its critical section.</comment>
		</query>
		<query>
			<formula>A[] not deadlock</formula>
			<comment>Some process can always move.</comment>
		</query>
		<query>
			<formula>P(1).request --&gt; P(1).wait</formula>
			<comment>A request always ends in a write.</comment>
		</query>
	</queries>
</nta>
