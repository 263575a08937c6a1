//! Tests that every adversary can win: each faces a scheme with a flaw put in on purpose.

use anyhow::Result;
use sake_engine::{Key, Scheme, hazmat};

use super::adversaries::{ADVERSARIES, BLOCK_ADVERSARIES};
use super::blocks::{BlockMap, numbers};
use super::challenger::{Adversary, BlockAdversary, Challenger, Deal};
use super::coins::Coins;
use super::construction::Construction;
use super::outcome::Outcome;
use super::parameters::{BLOCK, SHARES, sharing};
use super::rate::WinRate;

const TRIALS: u32 = 100;
const NO_KEY: &Adversary = &ADVERSARIES[0];
const DECRYPT: &Adversary = &ADVERSARIES[1];
const COUNTERS: &Adversary = &ADVERSARIES[2];
const DECRYPT_BLOCKS: &BlockAdversary = &BLOCK_ADVERSARIES[0];
const COUNTERS_BLOCKS: &BlockAdversary = &BLOCK_ADVERSARIES[1];
const XOR_BLOCKS: &BlockAdversary = &BLOCK_ADVERSARIES[2];

type Shares = Result<Vec<Vec<u8>>>;

fn sound(scheme: Scheme) -> Challenger {
    Challenger::new(Construction::Engine(scheme), TRIALS, 1)
}

fn broken(construction: Construction, deal: Deal) -> Challenger {
    Challenger { deal, ..Challenger::new(construction, TRIALS, 1) }
}

fn at_chance(wins: u32) -> bool {
    !WinRate { wins, trials: TRIALS }.beats_chance()
}

/// Changes the stored blocks in place.
fn edit(scheme: Construction, shares: Shares, change: impl Fn(&BlockMap, &mut [u128])) -> Shares {
    let map = BlockMap::of(scheme)?;
    let mut blocks = numbers(&shares?.concat());
    change(&map, &mut blocks);
    Ok(map.fill(&blocks.into_iter().map(Some).collect::<Vec<_>>()))
}

fn ignores_the_key(scheme: Construction, _: &Key, text: &[u8], coins: &mut Coins) -> Shares {
    scheme.share(&Key::from_bytes(&[0; BLOCK]), text, coins)
}

/// The first piece is the whole secret, and the others are zeros.
fn secret_in_one_piece(scheme: Construction, key: &Key, text: &[u8], coins: &mut Coins) -> Shares {
    edit(scheme, scheme.share(key, text, coins), |map, blocks| {
        for piece in &map.pieces[1..] {
            for (first, other) in map.pieces[0].clone().zip(piece.clone()) {
                blocks[first] ^= std::mem::take(&mut blocks[other]);
            }
        }
    })
}

/// CTR whose IV is always zero.
fn fixed_iv(_: Construction, key: &Key, text: &[u8], _: &mut Coins) -> Shares {
    let shares = hazmat::share_with_coins(&sharing(Scheme::Ctr)?, key, text, &[0; BLOCK])?;
    Ok(shares.iter().map(|share| share.bytes().to_vec()).collect())
}

/// Stores bare CTR where the scheme's own ciphertext belongs.
fn bare_ctr(scheme: Construction, key: &Key, text: &[u8], coins: &mut Coins) -> Shares {
    let ctr = numbers(&Construction::Engine(Scheme::Ctr).share(key, text, coins)?.concat());
    edit(scheme, scheme.share(key, text, coins), |map, blocks| {
        map.text().iter().zip(&ctr[1..]).for_each(|(&at, &block)| blocks[at] = block);
    })
}

/// XORs the last block into the one before, so that hiding it keeps nothing out of the sum.
fn one_xor_too_many(scheme: Construction, key: &Key, text: &[u8], coins: &mut Coins) -> Shares {
    edit(scheme, scheme.share(key, text, coins), |map, blocks| {
        blocks[map.count() - 2] ^= blocks[map.count() - 1];
    })
}

#[test]
fn no_key_beats_every_scheme_that_ignores_its_key() {
    for construction in Construction::all() {
        let wins = broken(construction, ignores_the_key).play(NO_KEY).unwrap();
        assert_eq!(wins, TRIALS, "{construction:?}");
    }
}

#[test]
fn decrypt_beats_every_real_scheme_when_everything_leaks() {
    for construction in Construction::all() {
        let real = Challenger { leaked_shares: SHARES, ..Challenger::new(construction, TRIALS, 1) };
        assert_eq!(real.play(DECRYPT).unwrap(), TRIALS, "{construction:?}");
        assert_eq!(
            real.play_blocks(DECRYPT_BLOCKS, usize::MAX).unwrap(),
            TRIALS,
            "{construction:?}"
        );
    }
}

/// `rossake-keyak` is among them, and its tag is never seen.
#[test]
fn decrypt_beats_every_scheme_that_keeps_its_secret_in_one_piece() {
    let has_pieces = |construction: &Construction| construction.part_lens(0).unwrap().0 > 0;
    let constructions: Vec<_> = Construction::all().filter(has_pieces).collect();
    assert!(constructions.contains(&Construction::Engine(Scheme::RossakeKeyak)));
    for construction in constructions {
        let challenger = broken(construction, secret_in_one_piece);
        assert_eq!(challenger.play(DECRYPT).unwrap(), TRIALS, "{construction:?}");
        assert_eq!(challenger.play_blocks(DECRYPT_BLOCKS, 2).unwrap(), TRIALS, "{construction:?}");
    }
}

#[test]
fn decrypt_beats_a_fixed_iv_with_one_block() {
    let challenger = broken(Construction::Engine(Scheme::Ctr), fixed_iv);
    assert_eq!(challenger.play_blocks(DECRYPT_BLOCKS, 1).unwrap(), TRIALS);
    assert!(at_chance(sound(Scheme::Ctr).play_blocks(DECRYPT_BLOCKS, 1).unwrap()));
}

#[test]
fn counters_beats_every_scheme_that_stores_bare_ctr() {
    for construction in Construction::all() {
        let challenger = broken(construction, bare_ctr);
        assert_eq!(challenger.play(COUNTERS).unwrap(), TRIALS, "{construction:?}");
        assert_eq!(challenger.play_blocks(COUNTERS_BLOCKS, 2).unwrap(), TRIALS, "{construction:?}");
    }
}

#[test]
fn xor_beats_a_bastion_with_one_xor_too_many() {
    let challenger = broken(Construction::Engine(Scheme::Bastion), one_xor_too_many);
    let all_but_two = BlockMap::of(challenger.construction).unwrap().count() - 2;
    assert_eq!(challenger.play_blocks(XOR_BLOCKS, all_but_two).unwrap(), TRIALS);
    assert!(at_chance(sound(Scheme::Bastion).play_blocks(XOR_BLOCKS, all_but_two).unwrap()));
}

#[test]
fn a_flaw_that_only_cake_finds_fails_the_command() {
    let challenger = broken(Construction::Engine(Scheme::Bastion), one_xor_too_many);
    let outcome = Outcome::play(&challenger).unwrap();
    assert!(outcome.sake_stands() && !outcome.cake_stands());
    let error = super::ensure_agreement(&[outcome], TRIALS, 1).unwrap_err();
    assert!(error.to_string().contains("contradict the row of bastion"), "{error}");
}
