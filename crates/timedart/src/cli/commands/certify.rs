//! `certify`: whether a certificate proves its query.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use timedart_network::{Limits, Stopped};
use timedart_parser::Diagnostic;

use super::inputs::CommandInputs;
use crate::certificate::{NotCertified, Proof};
use crate::cli::args::{CertifyArgs, misuse};
use crate::cli::reporter::Reporter;
use crate::cli::{Console, Exit, advice, json, limits, text};
use crate::deadline::Deadline;
use crate::model::unreadable;
use crate::{Model, Options, codes};

/// How long to wait for data from a pipe before checking the limits again.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub(in crate::cli) fn certify(args: &CertifyArgs, console: &mut Console) -> Exit {
    if args.model.model == Path::new("-") && args.file == args.model.model {
        misuse("the model and the certificate cannot both come from standard input");
    }
    let constants = args.model.constants();
    let inputs = CommandInputs::read(&args.model, None, args.options());
    let request = inputs.request(args, constants);
    let mut model = inputs.load(&request, console.started);
    let options = limits::fit_to_machine(&request.options, &model, console.started);
    console.prepare_for_search(&options.interrupt);
    let started = Instant::now();
    let outcome = model.network().is_some().then(|| check(&mut model, &args.file, &options));
    let elapsed = started.elapsed();

    let mut reporter = Reporter::new(&model, &request, console);
    reporter.diagnostics(advice::objections(&model, &options));
    let exit = outcome.map(|outcome| report(&outcome, &args.file, elapsed, &mut reporter));
    reporter.close();
    reporter.finish().max(exit.unwrap_or_default())
}

fn check(model: &mut Model, path: &Path, options: &Options) -> Result<Proof, NotCertified> {
    if path != "-" && path.is_file() {
        return model.certify(File::open(path).map_err(NotCertified::Unreadable)?, options);
    }
    let deadline = Deadline::start(options);
    let pipe = PipeReader::open(path, &deadline.limits).map_err(NotCertified::Unreadable)?;
    model.certify(pipe, options).map_err(|why| match why {
        NotCertified::Unreadable(error) => match error.downcast::<Stopped>() {
            Ok(stopped) => NotCertified::Limit(deadline.limit(stopped)),
            Err(error) => NotCertified::Unreadable(error),
        },
        why => why,
    })
}

fn report(
    outcome: &Result<Proof, NotCertified>,
    path: &Path,
    elapsed: Duration,
    reporter: &mut Reporter,
) -> Exit {
    let (exit, text, mut value) = match outcome {
        Ok(proof) => {
            (Exit::Success, text::certificate::proved(proof), json::certificate::proved(proof))
        }
        Err(NotCertified::Rejected(why)) => {
            (Exit::Violated, text::certificate::rejected(why), json::certificate::rejected(why))
        }
        Err(why @ NotCertified::Limit(limit)) => (
            Exit::Undecided,
            text::certificate::undecided(why, *limit),
            json::certificate::undecided(why, *limit),
        ),
        Err(NotCertified::Unreadable(error)) => {
            reporter.diagnostics([unreadable(path, error)]);
            return Exit::Failure;
        }
        Err(why) => {
            let reason = text::certificate::shortened(&why.to_string());
            let message = format!("{} is no certificate: {reason}", path.display());
            let help = "`timedart verify MODEL --certificate PREFIX` writes certificates";
            reporter.diagnostics([Diagnostic::new(codes::NOT_A_CERTIFICATE, message).help(help)]);
            return Exit::Failure;
        }
    };
    if reporter.is_text() {
        reporter.console.out(&text);
    } else {
        value["file"] = path.to_string_lossy().into();
        value["seconds"] = json::certificate::seconds(elapsed).into();
        reporter.extra.insert("certificate".to_owned(), value);
    }
    exit
}

/// An input that may keep its reader waiting. Another thread reads it, so that the limits still
/// end the command.
struct PipeReader<'l> {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
    limits: &'l Limits,
}

impl<'l> PipeReader<'l> {
    fn open(path: &Path, limits: &'l Limits) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(1);
        let path = path.to_owned();
        thread::Builder::new().spawn(move || {
            let forward = || {
                let mut input: Box<dyn Read> = if path == Path::new("-") {
                    Box::new(io::stdin())
                } else {
                    Box::new(File::open(path)?)
                };
                let mut buffer = vec![0; 1 << 16];
                loop {
                    let length = input.read(&mut buffer)?;
                    if length == 0 || sender.send(Ok(buffer[..length].to_vec())).is_err() {
                        return Ok(());
                    }
                }
            };
            if let Err(error) = forward() {
                _ = sender.send(Err(error));
            }
        })?;
        Ok(PipeReader { chunks, current: Cursor::default(), limits })
    }
}

impl Read for PipeReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            self.limits.poll().map_err(io::Error::other)?;
            match self.chunks.recv_timeout(POLL_INTERVAL) {
                Ok(chunk) => self.current = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.current.read(buffer)
    }
}
