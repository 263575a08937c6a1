//! Programs with threads, a tokio runtime or a rayon pool of their own.

use std::thread;

use rayon::prelude::*;

use super::*;

pub fn store_and_read(vault: &Vault, keys: &[Credential], number: usize) {
    let name = format!("file {number}");
    let bytes = random_bytes(STRIPE + 1000 * number);
    let mut writer = vault.create(&name, keys).unwrap();
    writer.write_all(&bytes).unwrap();
    writer.finish().unwrap();
    assert!(read_all(vault, &name, keys) == bytes);
    assert_eq!(vault.verify(&name, keys).unwrap().status, Status::Done);
}

pub fn work_in_threads(desk: &Desk, count: usize) {
    let Desk { vault, keys, .. } = desk;
    thread::scope(|scope| {
        for number in 0..count {
            scope.spawn(move || store_and_read(vault, keys, number));
        }
    });
    assert_eq!(vault.list().unwrap().sets.len(), count);
}

#[test]
fn one_vault_serves_several_threads() {
    Desk::of_each_kind().iter().for_each(|desk| work_in_threads(desk, 6));
}

#[test]
fn of_several_writers_of_one_name_exactly_one_wins() {
    let desk = Desk::folders();
    let writer = |_| desk.vault.create("x", &desk.keys).unwrap();
    let writers = Vec::from_iter((0..6).map(writer));
    let racers =
        Vec::from_iter(writers.into_iter().map(|writer| thread::spawn(|| writer.finish())));
    let winners = Vec::from_iter(racers.into_iter().flat_map(|racer| racer.join().unwrap()));
    assert_eq!(winners.len(), 1);
    let found = desk.vault.verify("x", &desk.keys).unwrap();
    assert_eq!((found.fingerprint, found.status), (winners[0].fingerprint, Status::Done));
}

#[test]
fn streams_outlive_their_vault_and_move_between_threads() {
    fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<(Vault, Options, Error, Query, BatchReport<VerifyReport>)>();

    let desk = Desk::stores();
    let mut writer = desk.open(&[1, 2, 3]).create("x", &desk.keys).unwrap();
    let write = move || writer.write_all(b"text").map(|()| writer.finish().unwrap());
    thread::spawn(write).join().unwrap().unwrap();
    let reader = desk.open(&[1, 2, 3]).read("x", &desk.keys).unwrap();
    assert_eq!(thread::spawn(|| std::io::read_to_string(reader)).join().unwrap().unwrap(), "text");
}

#[test]
fn it_works_within_a_task_of_either_kind_of_tokio_runtime() {
    use tokio::runtime::Builder;
    // Neither has timers or sockets, so nothing can lean on them by accident.
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        let runtime = builder.worker_threads(1).build().unwrap();
        let work = runtime.spawn(async {
            let desk = Desk::stores();
            life_cycle::live_through(&desk);
            writing::drop_a_writer(&desk, writing::LARGE);
        });
        runtime.block_on(work).unwrap();
    }
}

#[test]
fn it_works_when_every_thread_of_a_rayon_pool_is_calling() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for Desk { vault, keys, .. } in &Desk::of_each_kind() {
        pool.install(|| {
            (0..4).into_par_iter().for_each(|number| store_and_read(vault, keys, number))
        });
    }
}
