//! Which rank this process is, and how it meets the others.

use std::env;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use timedart_checker::{Failure, Peers};
use timedart_cluster::{
    Cluster, ClusterEnd, Endpoint, Hosts, JoinOptions, LocalRanks, RemoteRuns, Secret,
    SharedSettings, Task, serve_runs,
};
use timedart_smc::Progress;

use super::{ClusterError, SearchLeader, SharedSearch};
use crate::cli::args::ClusterArgs;
use crate::cli::{Console, Exit, limits, signals, text};
use crate::model::read_file;
use crate::session::Session;
use crate::stack::STACK_BYTES;
use crate::statistical::StatisticalCheck;
use crate::{Answer, Limit, Options, Reason, RunSharing};

const SECRET: &str = "TIMEDART_CLUSTER_SECRET";

/// Where launchers put a process's rank. `mpirun` in a Slurm job leaves the second at the job's own.
const RANKS: [&str; 2] = ["OMPI_COMM_WORLD_RANK", "SLURM_PROCID"];

/// The address space that a rank needs for each rank: the stacks of two threads, and their buffers.
const BYTES_PER_RANK: u64 = 10 << 20;

/// The part that the flags give this process in a cluster, before it has connected to any other.
pub(in crate::cli) struct Role {
    kind: RoleKind,
    peer_timeout: Duration,
    /// The processes of `--processes`, which share this machine.
    local_processes: usize,
}

enum RoleKind {
    Alone,
    /// Rank 0 of `--processes`, which has yet to start the others.
    Parent,
    /// A rank that a parent has started. It leaves all messages to the parent.
    Child(Endpoint, Secret),
    /// A rank of a hosts file.
    Listed(Endpoint, Secret),
}

/// Rank 0's handle on the other ranks of its cluster, which follow its commands.
pub(super) struct FollowerRanks {
    cluster: Arc<Cluster>,
    /// The processes of `--processes`. Dropping this kills them, so it is declared after `cluster`.
    _children: Option<LocalRanks>,
}

impl Role {
    /// `inputs` are the files that each process must read. Call this before reading any of them.
    pub(in crate::cli) fn of(args: &ClusterArgs, inputs: &[&Path]) -> Result<Role, ClusterError> {
        if args.flag().is_some() {
            use_one_arena_under_ulimit();
        }
        let local_processes = args.processes.map_or(1, usize::from);
        let kind = match (&args.hosts, LocalRanks::own_rank()) {
            (Some(path), _) => listed(path, args.rank)?,
            (None, _) if local_processes == 1 => RoleKind::Alone,
            (None, Some(rank)) => {
                let orphaned = || std::process::exit(Exit::Undecided.code().into());
                let (endpoint, secret) = LocalRanks::meet_parent(rank, orphaned)
                    .map_err(|error| ClusterError(format!("rank {rank} cannot start: {error}")))?;
                RoleKind::Child(endpoint, secret)
            }
            (None, None) => {
                if let Some(path) = inputs.iter().find(|path| is_stream(path)) {
                    return Err(ClusterError(format!(
                        "with --processes each process reads {} itself, so it must be a file",
                        path.display()
                    )));
                }
                RoleKind::Parent
            }
        };
        Ok(Role { kind, peer_timeout: args.peer_timeout, local_processes })
    }

    /// Whether it only helps rank 0, and reports nothing.
    pub(in crate::cli) fn is_follower(&self) -> bool {
        match &self.kind {
            RoleKind::Child(endpoint, _) | RoleKind::Listed(endpoint, _) => endpoint.rank() > 0,
            RoleKind::Alone | RoleKind::Parent => false,
        }
    }

    /// Meets the other ranks, if there are any.
    pub(in crate::cli) fn join(
        self,
        search: &SharedSearch,
        console: &Console,
    ) -> Result<SearchLeader, ClusterError> {
        let asked = &search.request.options;
        let mut deadline = asked.total_timeout.and_then(|time| console.started.checked_add(time));
        let is_listed = matches!(self.kind, RoleKind::Listed(..));
        let mut children = None;
        let (endpoint, secret) = match self.kind {
            RoleKind::Parent
                if search.model.network().is_some() || !search.statistical.is_empty() =>
            {
                check_address_space(self.local_processes)?;
                let launched = env::current_exe().and_then(|program| {
                    let mut command = Command::new(program);
                    command.args(env::args_os().skip(1));
                    LocalRanks::launch(&mut command, self.local_processes, self.peer_timeout)
                });
                let (ranks, endpoint, secret) = launched.map_err(|error| {
                    ClusterError(format!("cannot start the processes: {error}"))
                })?;
                children = Some(ranks);
                (endpoint, secret)
            }
            RoleKind::Alone | RoleKind::Parent => {
                return Ok(SearchLeader::alone(search.model, search.request, console));
            }
            RoleKind::Child(endpoint, secret) => {
                // The parent watches `--total-timeout`, and ends its children when that passes.
                deadline = None;
                (endpoint, secret)
            }
            RoleKind::Listed(endpoint, secret) => {
                check_address_space(endpoint.ranks())?;
                (endpoint, secret)
            }
        };
        signals::listen(&asked.interrupt);
        let options =
            JoinOptions { secret, terms: shared_settings(search), patience: self.peer_timeout };
        let warn = |warning: &str| console.err(&text::warning(warning));
        let cluster =
            Cluster::join_until(endpoint, options, asked.interrupt.clone(), deadline, &warn)
                .map_err(|error| ClusterError(error.to_string()))?;
        let cluster = Arc::new(cluster);
        if is_listed {
            announce_suspensions(&cluster);
        }
        // Only now is it known what joining has taken of the time and of the address space.
        let mut options = limits::fit_to_machine_share(
            asked,
            search.model,
            console.started,
            self.local_processes,
        );
        options.interrupt = cluster.interrupt();
        Ok(SearchLeader {
            options,
            followers: Some(FollowerRanks { cluster, _children: children }),
        })
    }

    /// Helps rank 0 until that has finished, and ends as it does.
    pub(in crate::cli) fn follow(
        self,
        search: &SharedSearch,
        console: &Console,
    ) -> Result<Exit, ClusterError> {
        let is_quiet = matches!(self.kind, RoleKind::Child(..));
        let SearchLeader { options, followers } = self.join(search, console)?;
        let cluster = followers.expect("a follower has a cluster").cluster;
        // If the cluster has ended already, abandoning it changes nothing.
        if serve(&cluster, search, &options).is_err() {
            cluster.abandon();
        }
        Ok(match cluster.wait() {
            ClusterEnd::Finished(code) => Exit::of_code(code),
            ClusterEnd::Lost(_) if is_quiet => Exit::Undecided,
            ClusterEnd::Lost(failure) => {
                console.err(&text::error(&failure.to_string()));
                Exit::Undecided
            }
        })
    }
}

impl FollowerRanks {
    pub(super) fn lead<'m>(&self, session: Session<'m>) -> Session<'m> {
        Task::Search.announce(self.cluster.clone());
        session.leading(self.cluster.clone())
    }

    /// Makes the runs of the query at this position in the list, on all ranks.
    pub(super) fn sample(
        &self,
        index: usize,
        check: &StatisticalCheck,
        progress: impl FnMut(&Progress),
    ) -> Answer {
        Task::Sample(index).announce(self.cluster.clone());
        let remote = RemoteRuns::start(self.cluster.clone(), check.simulator().wrap_log().clone());
        let mut answer = check.run(remote.sources(), progress);
        if let Some(result) = &mut answer.statistical {
            let processes = self.cluster.ranks();
            result.cluster = Some(RunSharing { processes, remote_runs: remote.delivered() });
        }
        // The loss of a rank reaches the check as an interrupt, so it is told apart here.
        if let (Some(Reason::Limit(reached)), Some(loss)) = (&answer.cause, self.cluster.failure())
            && reached.limit == Limit::Interrupt
        {
            answer.set_cause(Reason::ClusterFailure(loss));
        }
        answer
    }

    pub(super) fn finish(self, exit: Exit) {
        self.cluster.finish(exit.code());
    }
}

/// Takes part in the tasks that rank 0 announces, until the cluster ends or a task fails.
fn serve(cluster: &Arc<Cluster>, search: &SharedSearch, options: &Options) -> Result<(), Failure> {
    let SharedSearch { model, queries, statistical, .. } = *search;
    // A model that is refused here is refused by rank 0 too, which then announces no search.
    let may_search = !queries.is_empty() || statistical.is_empty();
    let session = may_search.then(|| model.session(options).ok()).flatten();
    loop {
        match Task::receive(cluster.clone())? {
            Task::Search => {
                session.as_ref().ok_or(Failure::OutOfStep(0))?.serve(cluster.clone(), queries)?;
            }
            Task::Sample(index) => {
                let query = statistical.iter().find(|query| query.index == index);
                let check = query.and_then(|query| query.prepare(model, options).ok());
                let simulator = check.as_ref().map(StatisticalCheck::simulator);
                serve_runs(cluster.clone(), simulator, options.thread_count())?;
            }
        }
    }
}

/// Under `ulimit -v`, starts this program again with a single arena for glibc's allocator.
///
/// A rank has two threads for each other rank, and glibc reserves 64 MiB of addresses for the arena of
/// every thread. They would take all that the limit allows, and the next large allocation would abort
/// the process. The variable is read only when a program starts.
fn use_one_arena_under_ulimit() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::os::unix::process::CommandExt;

        const ARENAS: &str = "MALLOC_ARENA_MAX";
        if env::var_os(ARENAS).is_none_or(|count| count != "1")
            && limits::free_addresses().is_some()
            && let Ok(program) = env::current_exe()
        {
            // This returns only if it fails, and then the present process is the best that there is.
            _ = Command::new(program).args(env::args_os().skip(1)).env(ARENAS, "1").exec();
        }
    }
}

fn check_address_space(ranks: usize) -> Result<(), ClusterError> {
    let needed = STACK_BYTES as u64 + BYTES_PER_RANK * ranks as u64;
    match limits::free_addresses() {
        Some(free) if free < needed => Err(ClusterError(format!(
            "each of {ranks} ranks needs {} MiB more than `ulimit -v` allows; raise it, or use fewer",
            (needed - free).div_ceil(1 << 20)
        ))),
        _ => Ok(()),
    }
}

/// Has Ctrl-Z tell the other ranks to wait, before it stops this process.
fn announce_suspensions(cluster: &Arc<Cluster>) {
    #[cfg(unix)]
    {
        use signal_hook::consts::SIGTSTP;
        use signal_hook::iterator::Signals;
        use signal_hook::low_level::emulate_default_handler;

        if signals::is_ignored(SIGTSTP) == Some(true) {
            return;
        }
        let cluster = Arc::downgrade(cluster);
        let stop = || _ = emulate_default_handler(SIGTSTP);
        // Without this thread Ctrl-Z still works, and the others wait for `--peer-timeout`.
        _ = std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
            let Ok(mut signals) = Signals::new([SIGTSTP]) else { return };
            for _ in signals.forever() {
                match cluster.upgrade() {
                    Some(cluster) => cluster.while_suspended(stop),
                    None => stop(),
                }
            }
        });
    }
    #[cfg(not(unix))]
    let _ = cluster;
}

/// Whether a second process that opens it would not read the same.
fn is_stream(path: &Path) -> bool {
    let is_stdin = ["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"].iter().any(|it| path == *it);
    is_stdin || path.exists() && !path.is_file() && !path.is_dir()
}

fn listed(path: &Path, rank: Option<usize>) -> Result<RoleKind, ClusterError> {
    let file = path.display();
    let bytes = read_file(path).map_err(|error| ClusterError(error.message))?;
    let hosts =
        Hosts::from_bytes(&bytes).map_err(|error| ClusterError(format!("{file}: {error}")))?;
    let rank = rank.map_or_else(rank_from_launcher, Ok)?;
    let last = hosts.ranks() - 1;
    if rank > last {
        return Err(ClusterError(format!(
            "this is rank {rank}, but {file} has only the ranks 0 to {last}"
        )));
    }
    let secret = env::var_os(SECRET).and_then(|secret| Secret::new(secret.into_encoded_bytes()));
    let secret = secret.ok_or_else(|| {
        ClusterError(format!(
            "--hosts needs {SECRET}: set it to the same random text for every rank"
        ))
    })?;
    if last == 0 {
        return Ok(RoleKind::Alone);
    }
    let endpoint =
        Endpoint::listen(hosts, rank).map_err(|error| ClusterError(format!("{file}: {error}")))?;
    Ok(RoleKind::Listed(endpoint, secret))
}

fn rank_from_launcher() -> Result<usize, ClusterError> {
    let Some((name, value)) = RANKS.iter().find_map(|name| Some((name, env::var_os(name)?))) else {
        return Err(ClusterError(format!("--hosts needs --rank, or else {}", RANKS.join(" or "))));
    };
    let rank = value.to_str().and_then(|value| value.trim().parse().ok());
    rank.ok_or_else(|| ClusterError(format!("{name} is `{}`, which is no rank", value.display())))
}

fn shared_settings(search: &SharedSearch) -> SharedSettings {
    let SharedSearch { model, queries, statistical, request } = search;
    let mut settings = request.provenance.shared_settings();
    // States travel as they lie in memory.
    settings.add("the architecture", env::consts::ARCH);
    // The systems' mathematical libraries differ in the last bit, and so would random runs.
    settings.add("the operating system", env::consts::OS);
    settings.add("the model", if model.network().is_some() { "loaded" } else { "not loaded" });
    let formulas = queries.iter().map(|it| model.sources.text(it.text.span).trim());
    settings.add("the list of queries", &formulas.collect::<Vec<_>>().join("; "));
    // Messages between ranks identify an expression by its offset in the sources, so those must
    // agree.
    let sound = queries.iter().filter(|compiled| compiled.query.is_ok());
    let offsets: Vec<_> = sound.map(|it| it.text.span.start.to_string()).collect();
    settings.add("the offset of each query that compiles", &offsets.join(", "));
    let sampled = statistical.iter().map(|it| {
        let (formula, offset) = (model.sources.text(it.text.span), it.text.span.start);
        format!("{} (query {}, at offset {offset})", formula.trim(), it.index + 1)
    });
    settings.add("the list of statistical queries", &sampled.collect::<Vec<_>>().join("; "));
    settings
}
