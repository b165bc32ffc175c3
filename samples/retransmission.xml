<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.6//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_6.dtd'>
<nta>
	<declaration>// A radio sends one message over a channel that loses some. After a loss it backs off for a random
// time and tries again, up to TRIES times in all. How likely is delivery, and what does it cost?

const int LOSS = 40;  // the percentage of messages that are lost
const int TRIES = 3;

int[0, TRIES] lost;
hybrid clock energy;  // grows by 5 while the radio sends, and by 1 while it backs off</declaration>
	<template>
		<name x="5" y="5">Radio</name>
		<declaration>clock x;  // the time since it began to send</declaration>
		<location id="id0" x="0" y="0">
			<name x="-76" y="-25">sending</name>
			<label kind="invariant" x="-178" y="-8">x &lt;= 2 &amp;&amp; energy' == 5</label>
		</location>
		<location id="id1" x="442" y="0">
			<name x="462" y="-17">delivered</name>
			<label kind="invariant" x="462" y="0">energy' == 0</label>
		</location>
		<location id="id2" x="221" y="170">
			<committed/>
		</location>
		<location id="id3" x="0" y="170">
			<name x="-102" y="153">backing_off</name>
			<label kind="exponentialrate" x="-42" y="170">1:2</label>
		</location>
		<location id="id4" x="442" y="170">
			<name x="462" y="153">given_up</name>
			<label kind="invariant" x="462" y="170">energy' == 0</label>
		</location>
		<branchpoint id="id5" x="221" y="0"/>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id5"/>
			<label kind="guard" x="85" y="-21">x &gt;= 1</label>
		</transition>
		<transition>
			<source ref="id5"/>
			<target ref="id1"/>
			<label kind="probability" x="289" y="-21">100 - LOSS</label>
		</transition>
		<transition>
			<source ref="id5"/>
			<target ref="id2"/>
			<label kind="assignment" x="229" y="85">lost++</label>
			<label kind="probability" x="229" y="68">LOSS</label>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id3"/>
			<label kind="guard" x="68" y="174">lost &lt; TRIES</label>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id4"/>
			<label kind="guard" x="280" y="174">lost == TRIES</label>
		</transition>
		<transition>
			<source ref="id3"/>
			<target ref="id0"/>
			<label kind="assignment" x="8" y="76">x = 0</label>
		</transition>
	</template>
	<system>system Radio;</system>
	<queries>
		<query>
			<formula>Pr[&lt;=100](&lt;&gt; Radio.delivered)</formula>
			<comment>The message arrives unless all three tries are lost: 1 - 0.4 * 0.4 * 0.4 = 0.936.</comment>
		</query>
		<query>
			<formula>Pr[&lt;=5](&lt;&gt; Radio.delivered) &gt;= 0.65</formula>
			<comment>It mostly arrives within 5 time units.</comment>
		</query>
		<query>
			<formula>E[&lt;=100; 2000](max: energy)</formula>
			<comment>On average there are 1.56 tries at 7.5 each, and 0.56 pauses at 2 each: 12.82.</comment>
		</query>
		<query>
			<formula>simulate [&lt;=15; 5] { energy, lost }</formula>
			<comment>Five runs.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Radio.given_up</formula>
			<comment>The radio can fail. This is a symbolic query, so its answer is a proof.</comment>
		</query>
	</queries>
</nta>
