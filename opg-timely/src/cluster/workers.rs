//! The threads of a process's workers.

use std::any::Any;
use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks, WorkerGuards, initialize_from};
use timely::worker::Worker;
use timely::{CommunicationConfig, Config};

use super::control::Event;
use super::health::Health;
use super::link::Link;
use super::supervisor::Supervisor;
use crate::failure::Failure;

/// Starts the workers, with `links` to all processes but this one. After a failure, a worker gives `None`.
pub(super) fn start<T: Send + 'static>(
    Config { communication, worker: mut config }: Config,
    links: Vec<Option<Link>>,
    supervisor: &Supervisor,
    work: impl Fn(&mut Worker) -> Result<T, Box<dyn Error>> + Send + Sync + 'static,
) -> Result<WorkerGuards<Option<T>>, Failure> {
    let (health, events) = (Arc::clone(&supervisor.health), supervisor.sender.clone());
    health.install(&mut config);
    let started = allocators(communication, links).and_then(|(allocators, network)| {
        initialize_from(allocators, network, move |allocator| {
            let mut worker = Worker::new(config.clone(), allocator, Some(Instant::now()));
            let value = run(&mut worker, &work, &health).map_err(|it| health.fail(it)).ok();
            _ = events.send(Event::WorkerEnded);
            value
        })
    });
    started.map_err(|reason| Failure::CannotStart { process: supervisor.member.process(), reason })
}

fn allocators(
    config: CommunicationConfig,
    links: Vec<Option<Link>>,
) -> Result<(Vec<AllocatorBuilder>, Box<dyn Any + Send>), String> {
    let CommunicationConfig::Cluster { threads, process, zerocopy, .. } = config else {
        return config.try_build();
    };
    let hooks = Hooks::default();
    let in_process =
        if zerocopy { ProcessBuilder::new_bytes_vector } else { ProcessBuilder::new_typed_vector };
    let in_process = in_process(threads, hooks.refill.clone(), hooks.spill.clone());
    let (builders, guard) =
        initialize_networking_from_sockets(in_process, links, process, threads, hooks)
            .map_err(|it| it.to_string())?;
    Ok((builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Box::new(guard)))
}

/// Does `work`, and then steps its dataflows until they complete or the cluster fails. A panic does not
/// unwind past `worker`, whose queues would pass it on to timely's other threads.
fn run<T>(
    worker: &mut Worker,
    work: impl Fn(&mut Worker) -> Result<T, Box<dyn Error>>,
    health: &Health,
) -> Result<T, Failure> {
    let index = worker.index();
    let as_failure = |error: Box<dyn Error>| match error.downcast() {
        Ok(failure) => *failure,
        Err(other) => Failure::Job { worker: index, reason: other.to_string() },
    };
    let complete = || {
        let value = work(worker).map_err(as_failure)?;
        while worker.has_dataflows() && health.failure().is_none() {
            worker.step_or_park(None);
        }
        Ok(value)
    };
    catch_unwind(AssertUnwindSafe(complete))
        .unwrap_or_else(|it| Err(Failure::of_panic(index, &*it)))
}
