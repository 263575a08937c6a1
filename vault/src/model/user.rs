//! A user who takes random steps and follows all advice, and what must hold after each step.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use super::mischief::{Dishonest, accident};
use super::world::{IN_THE_SAFE, PUBLISHED, World, address, header, number};
use crate::report::{BatchReport, ResplitReport, VerifyReport};
use crate::{Credential, ErrorKind, Fingerprint, Query, RemoveOptions, RepairOptions};
use crate::{ResplitOptions, Result, Status, Vault};

pub const NAMES: [&str; 3] = ["x", "X", "y"];

pub struct User {
    pub world: World,
    pub successes: Vec<&'static str>,
    rng: Rng,
    dishonest: Dishonest,
    has_safe: bool,
    /// Those of the vault in use.
    sites: Vec<usize>,
    /// Each content that was stored, and not removed on purpose.
    stored: BTreeSet<Vec<u8>>,
    /// Each name's latest set.
    fingerprints: BTreeMap<&'static str, Fingerprint>,
    /// The latest resplit, which may be run again.
    last_move: Option<Move>,
}

#[derive(Clone, Debug)]
struct Move {
    /// `None` for all sets.
    name: Option<&'static str>,
    to: Vec<usize>,
    given: Vec<usize>,
    asked: Vec<usize>,
    has_recipients_alone: bool,
}

impl User {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut world = World::new();
        let sites = world.new_sites(rng.usize(3..5));
        Self {
            dishonest: Dishonest::new(rng.usize(..sites.len())),
            has_safe: rng.u8(..4) == 0,
            world,
            successes: Vec::new(),
            rng,
            sites,
            stored: BTreeSet::new(),
            fingerprints: BTreeMap::new(),
            last_move: None,
        }
    }

    pub fn step(&mut self) {
        for _ in 0..self.rng.usize(..3) {
            match self.rng.u8(..4) {
                0 => accident(&mut self.world, &mut self.rng, &mut self.sites),
                _ => self.dishonest.act(&mut self.world, &mut self.rng, &self.sites),
            }
        }
        if self.rng.u8(..8) == 0 {
            self.world.log.push("  interrupted:".into());
            let cut_off = self.world.sites.iter().filter(|_| self.rng.bool());
            cut_off.for_each(|site| site.changes_left.store(0, Relaxed));
        }
        let before = self.world.restorable(&self.dishonest.all_sites);
        let name = self.rng.choice(self.fingerprints.keys().copied());
        let one_or_all = name.filter(|_| self.rng.bool());
        let up = self.sites.iter().filter(|&&site| !self.world.sites[site].is_down.load(Relaxed));
        match (self.rng.u8(..16), name) {
            // With a single site left, people rescue what they can.
            (_, Some(_)) if up.count() == 1 && self.rng.u8(..4) > 0 => {
                self.last_move = None;
                self.resplit(name);
                // Its warning says to run it again with more sites.
                self.world.sites.iter().for_each(|site| site.is_down.store(false, Relaxed));
                self.resplit(name);
            }
            (0 | 1, _) | (_, None) => self.split(),
            (2..5, _) => self.verify(one_or_all),
            (5..10, _) => self.repair(one_or_all),
            (10..15, _) => self.resplit(one_or_all),
            (_, Some(name)) => self.remove(name),
        }
        self.world.check_deliveries();
        let after = self.world.restorable(&self.dishonest.all_sites);
        let mut lost = before.difference(&after);
        assert!(!lost.any(|content| self.stored.contains(content)), "a file was lost");
        for site in &self.world.sites {
            site.is_down.store(false, Relaxed);
            site.changes_left.store(usize::MAX, Relaxed);
        }
    }

    fn vault(&self) -> Vault {
        self.world.vault(&self.sites, None, self.has_safe)
    }

    fn note(&mut self, step: String) {
        self.world.log.push(format!("{step} at {:?}", self.sites));
    }

    fn some_keys(&mut self) -> Vec<usize> {
        let keys = Vec::from_iter((0..4).filter(|_| self.rng.bool()));
        if keys.is_empty() { vec![0] } else { keys }
    }

    fn all_keys_or_none(&mut self) -> Vec<Credential> {
        if self.rng.bool() { self.world.keys.to_vec() } else { Vec::new() }
    }

    fn query(&self, name: &str) -> Query {
        Query::named(name).fingerprint(self.fingerprints[name])
    }

    fn split(&mut self) {
        let name = NAMES[self.rng.usize(..NAMES.len())];
        let k = if self.rng.u8(..4) == 0 { self.sites.len().min(3) } else { 2 };
        let keys = self.some_keys();
        self.note(format!("split {name}, k = {k}, keys {keys:?}"));
        let content = format!("{:064}", self.world.log.len()).into_bytes();
        let vault = self.world.vault(&self.sites, Some(k), false);
        let stored = vault.store(name, &self.world.pick(&keys), &content[..]);
        self.world.check_deliveries();
        self.stored.insert(content.clone());
        if let Ok(report) = stored {
            assert_eq!(self.world.content(report.fingerprint), Some(content));
            self.check_is_whole(report.fingerprint, &self.sites, self.sites.len());
            self.fingerprints.insert(name, report.fingerprint);
            self.successes.push("split");
        }
    }

    /// What status 0 says of a set: each of the sites that were `given` has its own sound share.
    fn check_is_whole(&self, fingerprint: Fingerprint, sites: &[usize], given: usize) {
        let Some(set) = self.world.position(fingerprint) else { return };
        let honest = sites.iter().filter(|&&site| site != self.dishonest.site);
        let mut files = honest.flat_map(|&site| self.world.files(site));
        // Nobody could tell what the only holder of a set has done to it.
        if files.any(|(_, file)| header(&file).is_some_and(|(own, _)| own == fingerprint)) {
            let due = self.world.sets[set].shares.len().min(given);
            assert!(self.world.sound_shares(set, sites) >= due, "status 0 hid a lost share");
        }
    }

    fn verify(&mut self, name: Option<&'static str>) {
        let keys = self.all_keys_or_none();
        self.note(format!("verify {name:?} with {} keys", keys.len()));
        let reports: Vec<(Query, VerifyReport)> = match name {
            Some(name) => {
                let report = self.vault().verify(self.query(name), &keys);
                report.into_iter().map(|report| (self.query(name), report)).collect()
            }
            None => successes(self.vault().verify_all(&keys, |_| Ok(()))),
        };
        for (_, report) in reports.iter().filter(|(_, report)| report.status == Status::Done) {
            self.check_is_whole(report.fingerprint, &self.sites, self.sites.len());
            self.successes.push("sound");
        }
        let advised = reports.into_iter().filter(|(_, report)| !report.needs.is_empty());
        for (query, report) in advised.take(1) {
            let vault_sites = self.sites.clone();
            let mut options = RepairOptions::new();
            for need in &report.needs {
                let site = need.site.clone().unwrap_or_else(|| self.add_site());
                options = options.share_to(need.number, site);
            }
            self.note(format!("  as advised, {options:?}"));
            let vault = self.world.vault(&vault_sites, None, false);
            if vault.repair(query, &keys, &options).is_ok() {
                self.check_is_whole(report.fingerprint, &self.sites, vault_sites.len());
            }
            self.forget_unused_sites(vault_sites.len());
        }
    }

    fn add_site(&mut self) -> String {
        let site = self.world.new_sites(1)[0];
        self.sites.push(site);
        address(site)
    }

    fn forget_unused_sites(&mut self, first_new: usize) {
        let new = self.sites.split_off(first_new);
        self.sites.extend(new.into_iter().filter(|&site| !self.world.files(site).is_empty()));
    }

    fn repair(&mut self, name: Option<&'static str>) {
        let keys = self.all_keys_or_none();
        let vault_sites = self.sites.clone();
        let mut options = RepairOptions::new();
        if self.rng.u8(..4) > 0 {
            options = options.to(self.add_site());
        }
        self.note(format!("repair {name:?} with {} keys, {options:?}", keys.len()));
        let vault = self.world.vault(&vault_sites, None, false);
        let reports = match name {
            Some(name) => Vec::from_iter(vault.repair(self.query(name), &keys, &options)),
            None => {
                let reports = successes(vault.repair_all(&keys, &options, |_| Ok(())));
                reports.into_iter().map(|(_, report)| report).collect()
            }
        };
        for report in reports.iter().filter(|report| !report.rebuilt.is_empty()) {
            if report.missing.is_empty() {
                self.check_is_whole(report.fingerprint, &self.sites, vault_sites.len());
            }
            self.successes.push("repaired");
        }
        self.forget_unused_sites(vault_sites.len());
    }

    fn plan_move(&mut self, name: Option<&'static str>) -> Move {
        let earlier = self.last_move.take().filter(|_| self.rng.u8(..4) > 0);
        let mut plan = earlier.unwrap_or_else(|| Move {
            name,
            to: self.world.new_sites(self.rng.usize(3..5)),
            given: if self.rng.bool() { vec![0, 1, 2, 3] } else { self.some_keys() },
            asked: Vec::new(),
            has_recipients_alone: false,
        });
        match self.rng.u8(..8) {
            0 | 1 => plan = Move { asked: self.some_keys(), has_recipients_alone: false, ..plan },
            2 => {
                plan =
                    Move { asked: vec![PUBLISHED, IN_THE_SAFE], has_recipients_alone: true, ..plan }
            }
            _ => {}
        }
        plan.name = plan.name.filter(|name| self.fingerprints.contains_key(name));
        plan
    }

    fn resplit(&mut self, name: Option<&'static str>) {
        let plan = self.plan_move(name);
        // Someone in a hurry leaves out the sites that do not answer.
        let is_up = |site: &usize| !self.world.sites[*site].is_down.load(Relaxed);
        let mut from = Vec::from_iter(self.sites.iter().copied().filter(is_up));
        if from.is_empty() || self.rng.u8(..3) == 0 {
            from = self.sites.clone();
        }
        self.note(format!("resplit from {from:?}, {plan:?}"));
        let credentials = match plan.has_recipients_alone {
            true => plan.asked.iter().map(|&identity| self.world.recipient(identity)).collect(),
            false => self.world.pick(&plan.asked),
        };
        let options =
            ResplitOptions::to(plan.to.iter().map(|&site| address(site))).credentials(&credentials);
        let vault = self.world.vault(&from, None, self.has_safe);
        let keys = self.world.pick(&plan.given);
        let reports = match plan.name {
            Some(name) => {
                let report = vault.resplit(self.query(name), &keys, &options);
                report.into_iter().map(|report| (self.query(name), report)).collect()
            }
            None => successes(vault.resplit_all(&keys, &options, |_| Ok(()))),
        };
        self.world.check_deliveries();
        reports.iter().for_each(|(_, report)| self.check_move(&plan, report));
        self.successes.extend(reports.iter().map(|(_, report)| match report.done_earlier {
            true => "done earlier",
            false => "resplit",
        }));
        if reports.is_empty() || self.rng.u8(..4) > 0 {
            self.last_move = Some(plan);
            return;
        }
        self.dishonest.rename(&self.world, &mut self.rng);
        for (query, report) in reports.iter().filter(|(_, report)| old_may_go(report)) {
            self.remove_old(query, report);
        }
        // One of the new sites is in the same hands as the dishonest one.
        self.dishonest.move_to(plan.to[self.rng.usize(..plan.to.len())]);
        self.sites = plan.to;
    }

    fn check_move(&self, plan: &Move, report: &ResplitReport) {
        let old = self.world.content(report.old_fingerprint);
        assert!(old.is_some(), "a planted set was moved");
        if report.checked
            || old_may_go(report) && report.old_sites != [address(self.dishonest.site)]
        {
            assert!(self.world.content(report.fingerprint) == old, "a forgery was called done");
        }
        self.check_is_whole(report.fingerprint, &plan.to, plan.to.len());
        let mut due = BTreeSet::from_iter(plan.asked.iter().copied());
        if due.is_empty() {
            due = self.world.openers(report.old_fingerprint);
            due.retain(|key| plan.given.contains(key));
        }
        due.extend(self.has_safe.then_some(IN_THE_SAFE));
        let openers = self.world.openers(report.fingerprint);
        assert!(openers.is_subset(&due), "a dropped key opens a set that is done");
        assert!(due.is_subset(&openers), "a key that was to be kept is locked out");
    }

    fn remove_old(&mut self, query: &Query, report: &ResplitReport) {
        let name = query.name.as_ref().unwrap();
        let sites = Vec::from_iter(report.old_sites.iter().map(|site| number(site)));
        self.world.log.push(format!("  as advised, remove {name:?} at {sites:?}"));
        let which = RemoveOptions::named([name]).fingerprint(report.old_fingerprint);
        if self.world.vault(&sites, None, false).remove(which).is_ok() {
            self.successes.push("old removed");
        }
        if let Some(known) = self.fingerprints.get_mut(name.to_str().unwrap()) {
            *known = report.fingerprint;
        }
    }

    fn remove(&mut self, name: &'static str) {
        let fingerprint = self.fingerprints.remove(name).unwrap();
        self.note(format!("remove {name}"));
        let content = self.world.content(fingerprint);
        self.stored.retain(|stored| Some(stored) != content.as_ref());
        let which = RemoveOptions::named([name]).fingerprint(fingerprint);
        match self.vault().remove(which) {
            Ok(_) => self.successes.push("removed"),
            Err(error) => return assert_ne!(error.kind(), ErrorKind::Ambiguous),
        }
        for (file, bytes) in self.sites.iter().flat_map(|&site| self.world.files(site)) {
            let is_share = file.starts_with(name) && file.ends_with(".sake");
            assert!(
                !is_share || header(&bytes).is_none_or(|(own, _)| own != fingerprint),
                "a share was left"
            );
        }
    }
}

/// The report on each set that has one, with the query that picks the set.
fn successes<T>(batch: Result<BatchReport<T>>) -> Vec<(Query, T)> {
    let sets = batch.into_iter().flat_map(|batch| batch.sets);
    sets.filter_map(|set| {
        Some((Query::named(set.name).fingerprint(set.fingerprint?), set.result.ok()?))
    })
    .collect()
}

/// The model knows each new set's content and keys, which stands in for verifying it.
fn old_may_go(report: &ResplitReport) -> bool {
    report.replaces_old || report.replaces_old_once_verified
}
