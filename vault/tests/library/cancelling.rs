use std::thread;

use super::*;

/// Far less than the wait that was cut short, and enough for a busy machine.
const SOON: Duration = Duration::from_secs(10);

pub fn cancel_a_writer(desk: &Desk, len: usize) {
    let mut writer = desk.vault.create("x", &desk.keys).unwrap();
    writer.write_all(&vec![7; len]).unwrap();
    desk.log.set_cancelled(true);
    assert_eq!(kind_within(writer.write(b"more")), ErrorKind::Cancelled);
    desk.assert_nothing_is_left();
    desk.log.set_cancelled(false);
    assert_eq!(kind_of(writer.finish()), ErrorKind::Cancelled);
    desk.assert_nothing_is_left();
}

#[test]
fn a_cancelled_writer_leaves_nothing() {
    let [folders, stores] = Desk::of_each_kind();
    cancel_a_writer(&folders, 3 * STRIPE);
    cancel_a_writer(&stores, writing::LARGE);
    let writer = folders.vault.create("x", &folders.keys).unwrap();
    folders.log.set_cancelled(true);
    assert_eq!(kind_of(writer.finish()), ErrorKind::Cancelled);
    folders.assert_nothing_is_left();
}

#[test]
fn every_call_stops_without_changing_anything_or_blaming_a_share() {
    for desk in Desk::of_each_kind() {
        let keys = &desk.keys;
        desk.store("x", 12 * STRIPE);
        desk.store("y", 10);
        fs::remove_file(desk.share("x", 3)).unwrap();
        let before = desk.files();
        let to_spare = RepairOptions::new().to(desk.site(4));
        let elsewhere = ResplitOptions::to(desk.sites(&[4, 5]));
        type Call<'a> = &'a dyn Fn(&Vault) -> Result<()>;
        let calls: [(Stage, Call); 9] = [
            (Stage::Splitting, &|vault| vault.store("z", keys, std::io::repeat(7)).map(drop)),
            (Stage::Joining, &|vault| vault.restore("x", keys, std::io::sink()).map(drop)),
            (Stage::Joining, &|vault| vault.salvage("x", keys, std::io::sink()).map(drop)),
            (Stage::ReadingHeaders, &|vault| vault.list().map(drop)),
            (Stage::ReadingHeaders, &|vault| vault.remove("x").map(drop)),
            (Stage::Verifying, &|vault| vault.verify("x", keys).map(drop)),
            (Stage::Sets, &|vault| vault.verify_all(keys, |_| Ok(())).map(drop)),
            (Stage::Rebuilding, &|vault| vault.repair("x", keys, &to_spare).map(drop)),
            (Stage::Resplitting, &|vault| vault.resplit("x", keys, &elsewhere).map(drop)),
        ];
        for (stage, call) in calls {
            let log = Log::cancelling_in(stage);
            assert_eq!(kind_of(call(&desk.vault.with_observer(log.clone()))), ErrorKind::Cancelled);
            let warnings = log.take_warnings();
            assert!(!warnings.contains(".sake"), "{stage:?}: {warnings}");
            assert!(log.tasks.lock().unwrap().values().all(|&(.., has_finished)| has_finished));
            assert_eq!((desk.files(), desk.open_uploads()), (before.clone(), 0));
        }
    }
}

#[test]
fn a_cancelled_reader_can_go_on() {
    let desk = Desk::folders();
    let bytes = desk.store("x", 2 * STRIPE);
    let mut reader = desk.vault.read("x", &desk.keys).unwrap();
    let mut read = vec![0; 100];
    reader.read_exact(&mut read).unwrap();
    desk.log.set_cancelled(true);
    assert_eq!(kind_within(reader.read(&mut [0; 10])), ErrorKind::Cancelled);
    desk.log.set_cancelled(false);
    reader.read_to_end(&mut read).unwrap();
    assert!(read == bytes);
}

#[test]
fn the_wait_for_a_failing_site_is_cut_short() {
    let desk = Desk::stores();
    desk.store("x", 10);
    let vault = desk.open(&[1, 2, 3]);
    vault.list().unwrap();
    desk.proxy(1).inject(|_| Some(Fault::Reset));
    let started = Instant::now();
    let verified = vault.with_observer(Log::cancelling_a_wait()).verify("x", &desk.keys);
    assert_eq!(kind_of(verified), ErrorKind::Cancelled);
    assert!(started.elapsed() < SOON);
}

#[test]
fn the_wait_for_a_silent_site_is_cut_short_for_that_call_alone() {
    let desk = Desk::stores();
    let bytes = desk.store("x", 10);
    let (has_asked, asked) = std::sync::mpsc::channel();
    let mut silence = Some(Fault::Silent);
    desk.proxy(1).inject(move |_| silence.take().inspect(|_| has_asked.send(()).unwrap()));
    let log = Arc::new(Log::default());
    thread::scope(|scope| {
        let stuck = scope.spawn(|| desk.vault.with_observer(log.clone()).list());
        asked.recv().unwrap();
        let started = Instant::now();
        log.set_cancelled(true);
        assert_eq!(read_all(&desk.vault, "x", &desk.keys), bytes);
        assert_eq!(kind_of(stuck.join().unwrap()), ErrorKind::Cancelled);
        assert!(started.elapsed() < SOON);
    });
}

#[test]
fn once_one_share_has_its_name_all_get_theirs() {
    let desk = Desk::stores();
    let log = desk.log.clone();
    desk.proxy(1).inject(move |seen| {
        seen.publishes().then(|| log.set_cancelled(true))?;
        Some(Fault::Delay(Duration::from_millis(300)))
    });
    desk.store("x", 10);
    assert!(desk.log.is_cancelled());
    assert_eq!(desk.files().len(), 3);
}
