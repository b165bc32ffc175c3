//! Several processes on loopback: who may join, what they answer, and how they end.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::scratch::{Done, Scratch, TINY, ctrl_c};
use crate::{BINARY, root};

/// Each step is slow, so a search of it neither ends nor fills the memory.
const ENDLESS: &str = "int[0,2000000000] n;
    bool slow() { int[0,9] s; for (i : int[0,30000]) s = (s + n + i) % 7; return s < 9; }
    process P() { state a; urgent a; init a;
                  trans a -> a { select k : int[1,4]; guard slow(); assign n += k; }; }
    system P;";

const LIMITS: &str = "--timeout 100 --memory 200 --threads 1";

/// A folder with a model, and a hosts file whose ports were free a moment ago.
struct Site {
    scratch: Scratch,
    addresses: Vec<SocketAddr>,
}

/// A rank, which is killed if its test fails.
struct Rank(Child);

impl Site {
    fn new(model: &str, ranks: usize) -> Site {
        let listeners: Vec<_> =
            (0..ranks).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
        let addresses: Vec<_> = listeners.iter().map(|it| it.local_addr().unwrap()).collect();
        let scratch = Scratch::with_model(model);
        scratch.write("hosts", &addresses.iter().map(|it| format!("{it}\n")).collect::<String>());
        Site { scratch, addresses }
    }

    fn start_with(&self, environment: &str, arguments: &str) -> Rank {
        self.spawn(&format!("exec env {environment} timedart {arguments} --hosts hosts {LIMITS}"))
    }

    fn spawn(&self, script: &str) -> Rank {
        let mut shell = self.scratch.shell(script);
        Rank(shell.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    fn start(&self, rank: usize, arguments: &str) -> Rank {
        self.start_with("TIMEDART_CLUSTER_SECRET=sesame", &format!("{arguments} --rank {rank}"))
    }

    fn name(&self, rank: usize) -> String {
        format!("rank {rank} ({})", self.addresses[rank])
    }

    /// Three ranks that have given one verdict, and will never give the next.
    fn in_mid_search(&self, flags: &str) -> [Rank; 3] {
        let arguments = format!("verify m.xta -q 'E<> n == 9' {flags}");
        let mut ranks = [0, 1, 2].map(|rank| self.start(rank, &arguments));
        ranks[0].await_first_verdict();
        ranks
    }
}

impl Rank {
    fn await_first_verdict(&mut self) {
        let mut first = String::new();
        BufReader::with_capacity(1, self.0.stdout.as_mut().unwrap()).read_line(&mut first).unwrap();
        assert!(first.starts_with("satisfied"), "{first}");
    }

    /// Waits until it has computed for a further 30 ticks of processor time, however busy the machine is.
    #[cfg(target_os = "linux")]
    fn await_work(&self) {
        let ticks = || {
            let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.0.id())).unwrap();
            let fields: Vec<_> = stat.split(' ').collect();
            assert_ne!(fields[2], "Z", "the rank has ended");
            fields[13].parse::<u64>().unwrap()
        };
        let start = ticks();
        while ticks() < start + 30 {
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    fn done(mut self) -> Done {
        let (mut out, mut err) = (String::new(), String::new());
        self.0.stdout.take().unwrap().read_to_string(&mut out).unwrap();
        self.0.stderr.take().unwrap().read_to_string(&mut err).unwrap();
        Done { code: self.0.wait().unwrap().code(), out, err }
    }

    /// It ends undecided, and says so.
    fn assert_ends_with(self, words: &str) {
        let done = self.done();
        assert!(done.code == Some(3) && (done.out.clone() + &done.err).contains(words), "{done:?}");
        assert!(!done.out.contains("satisfied  ") && !done.err.contains("panicked"), "{done:?}");
    }
}

impl Drop for Rank {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn fischer() -> Scratch {
    let scratch = Scratch::with_model(TINY);
    scratch.write("f.xml", &std::fs::read_to_string(root().join("samples/fischer.xml")).unwrap());
    scratch
}

#[test]
fn processes_count_what_one_does_and_hold_a_share_each() {
    let scratch = fischer();
    for flags in ["--engine darts --threads 1", "--engine zones --threads 2"] {
        let script = format!(
            "timedart explore f.xml --set N=8 --processes 4 --format json --timeout 100 --memory 200 {flags}"
        );
        let search = &scratch.run(&script).json()["search"];
        assert_eq!((&search["locations"], &search["complete"]), (&25_080.into(), &true.into()));
        let count = |value: &serde_json::Value| value.as_u64().unwrap();
        assert!(count(&search["cluster"]["largest_share"]) * 10 < count(&search["stored"]) * 3);
    }
}

#[test]
fn with_one_thread_each_every_run_is_the_same() {
    let script = format!(
        "timedart verify f.xml --set N=6 -q 'E<> P(3).critical && P(5).wait' --trace some --processes 3 {LIMITS}"
    );
    let [first, second] = [(); 2].map(|()| fischer().run(&script));
    assert!(first.code == Some(0) && first.out.contains("critical"), "{first:?}");
    assert_eq!(first.out, second.out);
}

#[test]
fn liveness_runs_on_rank_0_and_says_so() {
    let done = fischer().run(&format!("timedart verify f.xml --processes 2 {LIMITS}"));
    let lines: Vec<_> = done.out.lines().collect();
    assert!(lines[3].contains("-->") && lines[4].trim() == "searched by rank 0 alone", "{done:?}");
    assert_eq!((done.code, done.out.matches("alone").count()), (Some(0), 1));
}

#[test]
fn what_stops_the_initial_state_is_told_as_by_one_process() {
    for (model, query) in [("initial-invariant", "A[] false"), ("urgent-clock-guard", "E<> P.b")] {
        let text = std::fs::read_to_string(root().join(format!("tests/regressions/{model}.xta")));
        let scratch = Scratch::with_model(&text.unwrap());
        let [alone, shared] = [1, 2].map(|processes| {
            scratch.run(&format!(
                "timedart verify m.xta -q '{query}' --processes {processes} {LIMITS}"
            ))
        });
        assert_eq!((shared.code, shared.out), (alone.code, alone.out));
    }
}

#[test]
fn a_wrap_on_any_rank_is_reported() {
    let scratch = Scratch::with_model(
        "int[0,40] n; bool b; int[0,2000000000] big = 2000000000;
         process P() { state a; init a; trans a -> a { guard n < 40; assign n++; },
           a -> a { guard n == 21; assign b = big + big > 0; }, a -> a { guard n == 22; assign b = big * n > 0; },
           a -> a { guard n == 23; assign b = -big - big > 0; }; } system P;",
    );
    let done = scratch.run(&format!("timedart explore m.xta --processes 4 --format json {LIMITS}"));
    assert_eq!(done.out.matches("wraps round").count(), 3, "{done:?}");
}

#[test]
fn all_ranks_exit_with_the_code_of_rank_0_which_alone_prints() {
    let (site, arguments) = (Site::new(TINY, 3), "verify m.xta -q 'E<> false'");
    let places = ["SLURM_PROCID=0", "SLURM_PROCID=1", "SLURM_PROCID=0 OMPI_COMM_WORLD_RANK=2"];
    let ranks =
        places.map(|it| site.start_with(&format!("TIMEDART_CLUSTER_SECRET=s {it}"), arguments));
    for (rank, done) in ranks.map(Rank::done).into_iter().enumerate() {
        assert_eq!(done.code, Some(1));
        if rank == 0 {
            assert!(done.out.starts_with("violated") && done.err.starts_with("note"), "{done:?}");
        } else {
            assert_eq!((&*done.out, &*done.err), ("", ""));
        }
    }
}

#[test]
fn a_killed_rank_ends_the_others_with_its_name() {
    for (victim, query) in [(2, "A[] n >= 0"), (0, "A[] n >= 0"), (1, "A<> n < 0")] {
        let site = Site::new(ENDLESS, 3);
        let mut ranks = Vec::from(site.in_mid_search(&format!("-q '{query}'")));
        drop(ranks.remove(victim));
        let words = format!("{} is gone", site.name(victim));
        ranks.into_iter().for_each(|rank| rank.assert_ends_with(&words));
    }
}

#[test]
fn a_stalled_rank_ends_the_others_with_its_name() {
    let site = Site::new(ENDLESS, 3);
    let [first, stalled, last] = site.in_mid_search("-q 'A[] n >= 0' --peer-timeout 8");
    stalled.signal("STOP");
    let words = format!("{} has been silent for 8 s", site.name(1));
    [first, last].into_iter().for_each(|rank| rank.assert_ends_with(&words));
}

#[test]
fn an_interrupt_of_any_rank_ends_all() {
    for interrupted in [0, 2] {
        let site = Site::new(ENDLESS, 3);
        let ranks = site.in_mid_search("-q 'A[] n >= 0'");
        ranks[interrupted].signal(ctrl_c());
        let [leader, others @ ..] = ranks;
        leader.assert_ends_with(&format!("{} was interrupted", site.name(interrupted)));
        others.into_iter().for_each(|rank| rank.assert_ends_with(""));
    }
}

#[test]
fn a_rank_that_never_comes_is_named() {
    let site = Site::new(TINY, 2);
    let done = site.start(0, "verify m.xta -q 'A[] true' --peer-timeout 0.2 --format json").done();
    let (query, reason) = (&done.json()["queries"][0], " did not join within 0.2 s");
    assert_eq!((done.code, &query["verdict"]), (Some(3), &"unknown".into()));
    assert_eq!(query["reason"], site.name(1) + reason);
}

#[test]
fn strangers_are_turned_away_and_the_run_goes_on() {
    let (site, arguments) =
        (Site::new(&format!("const int N = 1; {TINY}"), 2), "verify m.xta -q 'E<> P.b'");
    let leader = site.start(0, arguments);
    let wrong =
        site.start_with("TIMEDART_CLUSTER_SECRET=wrong", &format!("{arguments} --rank 1")).done();
    assert!(
        wrong.code == Some(2) && wrong.err.contains("does not have the same secret"),
        "{wrong:?}"
    );

    site.scratch.write("other.xta", &format!("const int N = 2; {TINY}"));
    for (other, difference) in [
        ("verify other.xta -q 'E<> P.b'", "the model's SHA-256 is `"),
        ("verify m.xta -q 'E<> P.a'", "the list of queries is `E<> P.a` here and `E<> P.b` there"),
        (&format!("{arguments} --set N=3"), "--set N is `3` here and not given there"),
        (&format!("{arguments} --engine zones"), "--engine is `zones` here and `auto` there"),
    ] {
        let done = site.start(1, other).done();
        assert!(done.code == Some(2) && done.err.contains(difference), "{done:?}");
    }

    let call = |bytes: &[u8]| {
        let mut stream = TcpStream::connect(site.addresses[0]).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.write_all(bytes).map(|()| stream).unwrap()
    };
    let mut reply = Vec::new();
    _ = call(b"GET / HTTP/1.0\r\n").read_to_end(&mut reply);
    assert_eq!(reply, b"");
    let _lingering = [call(b""), call(b"timedart calling, and then")];

    assert_eq!(site.start(1, arguments).done().code, Some(0));
    let done = leader.done();
    assert!(done.code == Some(0) && done.out.starts_with("satisfied"), "{done:?}");
    assert!(done.err.contains("another secret") && done.err.contains("turned away rank 1"));
}

#[test]
fn a_faulty_set_up_is_explained() {
    let site = Site::new(TINY, 2);
    site.scratch.write("bad", "# nodes\n127.0.0.1:7100\n127.0.0.1\n");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    site.scratch
        .write("taken", &format!("{}\n{}\n", taken.local_addr().unwrap(), site.addresses[1]));
    for (environment, arguments, message) in [
        ("", "m.xta --hosts hosts --rank 0", "--hosts needs TIMEDART_CLUSTER_SECRET"),
        ("", "m.xta --hosts hosts", "--hosts needs --rank"),
        ("SLURM_PROCID=x", "m.xta --hosts hosts", "SLURM_PROCID is `x`"),
        ("", "m.xta --hosts hosts --rank 2", "hosts has only the ranks 0 to 1"),
        ("", "m.xta --hosts bad --rank 0", "bad: line 3: expected host:port"),
        ("", "m.xta --hosts absent --rank 0", "cannot read absent"),
        ("TIMEDART_CLUSTER_SECRET=s", "m.xta --hosts taken --rank 0", "cannot listen"),
        ("", "- --processes 2", "so it must be a file"),
    ] {
        let done =
            site.scratch.run(&format!("{environment} timedart explore {arguments} {LIMITS}"));
        assert!(done.code == Some(2) && done.err.contains(message), "{done:?}");
    }
}

#[test]
fn a_stalled_rank_delays_neither_a_signal_nor_the_total_timeout() {
    for (flag, words) in [("", "was interrupted"), ("--total-timeout 8", "silent for 1 s")] {
        let site = Site::new(ENDLESS, 3);
        let arguments =
            format!("verify m.xta -q 'E<> n == 0' -q 'A[] n >= 0' --peer-timeout 9999 {flag}");
        let [mut leader, stalled, last] = [0, 1, 2].map(|rank| site.start(rank, &arguments));
        leader.await_first_verdict();
        stalled.signal("STOP");
        if flag.is_empty() {
            leader.signal("TERM");
        }
        leader.assert_ends_with(words);
        last.assert_ends_with("");
    }
}

#[test]
fn joining_ends_with_the_total_timeout() {
    let site = Site::new(TINY, 2);
    for rank in [0, 1] {
        let waiting =
            site.start(rank, "verify m.xta -q 'A[] true' --peer-timeout 9999 --total-timeout 0.5");
        waiting.assert_ends_with(&format!("the time ran out before {} had", site.name(1 - rank)));
    }
}

#[test]
fn a_leader_that_is_suspended_for_longer_than_the_peer_timeout_goes_on() {
    let site = Site::new(ENDLESS, 3);
    let flags = "-q 'A[] n >= 0' --peer-timeout 4";
    let [listed, _second, _third] = site.in_mid_search(flags);
    let mut parent = site.spawn(&format!(
        "exec timedart verify m.xta -q 'E<> n == 9' {flags} --processes 3 {LIMITS}"
    ));
    parent.await_first_verdict();
    // Of Ctrl-Z's signal a rank can warn its peers. A parent's children need no warning.
    listed.signal("TSTP");
    parent.signal("STOP");
    std::thread::sleep(Duration::from_secs(6));
    [&listed, &parent].iter().for_each(|leader| leader.signal("CONT"));
    std::thread::sleep(Duration::from_secs(1));
    for leader in [listed, parent] {
        leader.signal("TERM");
        leader.assert_ends_with("was interrupted");
    }
}

#[test]
fn a_child_ends_with_its_parent_even_before_it_has_joined() {
    let site = Site::new(TINY, 2);
    // The pipe has what a parent would write, and then closes as it does when that is killed.
    let done = site.scratch.run(&format!(
        "(printf %032d 0; cat hosts; echo) | TIMEDART_CHILD_RANK=1 timedart explore m.xta --processes 2 --peer-timeout 9999 {LIMITS}"
    ));
    assert_eq!((done.code, &*done.err), (Some(3), ""));
}

#[test]
#[cfg(target_os = "linux")]
fn under_a_limit_on_addresses_a_cluster_answers_or_says_why_not() {
    let scratch = fischer();
    let mut codes = Vec::new();
    for mib in [200, 250, 300, 400, 600] {
        let done = scratch.run(&format!(
            "ulimit -v {}; timedart explore f.xml --set N=5 --processes 4 --timeout 100",
            mib << 10
        ));
        let is_explained =
            done.code == Some(0) || (done.out.clone() + &done.err).contains("ulimit -v");
        assert!(is_explained && !done.err.contains("panicked"), "{mib} MiB: {done:?}");
        codes.push(done.code);
    }
    assert_eq!(codes.last(), Some(&Some(0)));
}

#[test]
fn ranks_may_differ_in_memory_and_threads_but_not_in_their_build() {
    let site = Site::new(TINY, 2);
    let report = site.scratch.run("timedart check m.xta --format json").json();
    let build = report["provenance"]["build"].as_str().unwrap();
    let start = |program: &str, rank, limits: &str| {
        site.spawn(&format!(
            "TIMEDART_CLUSTER_SECRET=s exec {program} verify m.xta -q 'E<> P.b' --hosts hosts --rank {rank} {limits}"
        ))
    };
    let leader = start("timedart", 0, "--memory 90 --threads 1");
    // Another build differs in its identifier, so a copy with another identifier stands in for one.
    if cfg!(target_os = "linux") {
        let other = "0".repeat(build.len());
        site.scratch
            .run(&format!("LC_ALL=C sed 's/{build}/{other}/g' '{BINARY}' > other; chmod +x other"));
        let done = start("./other", 1, "").done();
        assert!(done.code == Some(2) && done.err.contains("the build of timedart is"), "{done:?}");
    }
    assert_eq!(start("timedart", 1, "--memory 50 --threads 2").done().code, Some(0));
    assert_eq!(leader.done().code, Some(0));
}

/// Symbolic queries cannot take it, since a double decides which edge is enabled. Its runs are slow
/// enough that every rank gets some.
const STOCHASTIC: &str = "double d; int[0,1000] n;
    process P() { state a { ; 10 }; init a;
      trans a -> a { guard d < 0.5; assign d = random(1.0), n++; }, a -> a { guard d >= 0.5; assign d = 0.0; }; }
    system P;";

#[test]
fn one_seed_gives_one_answer_on_any_number_of_ranks() {
    let scratch = Scratch::with_model(STOCHASTIC);
    scratch.write(
        "m.q",
        "Pr[<=5](<> n > 33)\nE<> n == 1\nE[<=5; 2000](max: n)\nsimulate [<=1; 50] { d } : 5 : n > 8
         Pr[<=5](<> n > 33) >= 0.4\nPr[<=5](<> 1 / (n - 47) == 7)",
    );
    let answers = |flags: &str| {
        let script = format!("timedart verify m.xta --seed 7 --trace some --format json {flags}");
        let mut queries = scratch.run(&script).json()["queries"].take();
        let mut remote_runs = 0;
        for query in queries.as_array_mut().unwrap() {
            let Some(sampling) = query.get_mut("sampling") else { continue };
            let sampling = sampling.as_object_mut().unwrap();
            sampling.remove("seconds");
            remote_runs +=
                sampling.remove("cluster").map_or(0, |it| it["remote_runs"].as_u64().unwrap());
        }
        (queries, remote_runs)
    };
    let (alone, _) = answers("--threads 1");
    let verdicts: Vec<_> = alone.as_array().unwrap().iter().map(|it| &it["verdict"]).collect();
    assert_eq!(verdicts[..3], ["satisfied", "unsupported", "satisfied"]);
    for flags in ["--processes 2 --threads 1", "--processes 3 --threads 2"] {
        let (shared, remote_runs) = answers(flags);
        assert_eq!(shared, alone, "{flags}");
        assert!(remote_runs > 0, "{flags}");
    }
}

#[test]
fn searches_and_runs_take_turns_on_one_cluster() {
    let text = std::fs::read_to_string(root().join("samples/retransmission.xml")).unwrap();
    let scratch = Scratch::with_model(TINY);
    scratch.write("r.xml", &text);
    let queries = "-q 'Pr[<=5](<> lost > 0)' -q 'A[] lost <= 3' -q 'E[<=9; 500](max: energy)'";
    let [alone, shared] = [1, 3].map(|processes| {
        scratch.run(&format!("timedart verify r.xml {queries} --processes {processes} {LIMITS}"))
    });
    assert!(alone.out.ends_with("3 satisfied\n"), "{alone:?}");
    assert_eq!((shared.code, shared.out), (alone.code, alone.out));
}

#[test]
#[cfg(target_os = "linux")]
fn a_lost_or_interrupted_rank_leaves_the_estimate_so_far() {
    for (signal, words) in [("KILL", "is gone"), ("TERM", "was interrupted")] {
        let site = Site::new(STOCHASTIC, 3);
        let arguments = "verify m.xta -q 'Pr[<=1; 1](<> true)' -q 'Pr[<=1; 2000000000](<> n > 6)'";
        let mut ranks = [0, 1, 2].map(|rank| site.start(rank, arguments));
        ranks[0].await_first_verdict();
        ranks.iter().for_each(Rank::await_work);
        let [leader, follower, victim] = ranks;
        victim.signal(signal);
        let done = leader.done();
        let (_, open) = done.out.split_once("unknown").unwrap_or_else(|| panic!("{done:?}"));
        assert!(done.code == Some(3) && open.contains("with 95% confidence"), "{done:?}");
        assert!(open.contains(&format!("{} {words}", site.name(2))), "{done:?}");
        assert_eq!(follower.done().code, Some(3));
    }
}

#[test]
fn ranks_must_have_the_same_statistical_queries_and_settings() {
    let site = Site::new(STOCHASTIC, 2);
    let _leader = site.start(0, "verify m.xta -q 'Pr[<=1](<> n > 6)'");
    for (arguments, words) in [
        ("-q 'Pr[<=2](<> n > 6)'", "the list of statistical queries"),
        ("-q 'Pr[<=1](<> n > 6)' --seed 1", "--seed"),
        ("-q 'Pr[<=1](<> n > 6)' --discretization 0.5", "--discretization"),
    ] {
        let done = site.start(1, &format!("verify m.xta {arguments}")).done();
        assert!(done.code == Some(2) && done.err.contains(words), "{done:?}");
    }
}
