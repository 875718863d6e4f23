//! Finds the pieces at necks. A wave lingers or fails there, so a small error costs much.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::PI;
use std::sync::Arc;

use super::contacts::{Contacts, ReachedPiece, Search};
use super::graph::{Graph, clearness};
use super::reuse::ResultCache;
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::network::Piece;
use crate::tissue::nodes::Centring;

/// How far round a contact its source and its sink are taken, in lengths of the longest piece.
const REACH_PIECES: f64 = 1.5;
/// A contact is a neck if the muscle on one side is this many times as wide as the contact.
const WIDENING: f64 = 2.5;
/// No piece at a neck is cut to a shorter relaxation time than this, since each would be linked to hundreds.
const SHORTEST_AT_NECK_MS: f64 = 0.002;

/// A bottleneck is the only way into muscle that is this many times as wide, be that muscle clear or speckled.
/// A wave may wait there for milliseconds, and its delay hangs on the muscle all round.
const LEAST_BOTTLENECK_WIDENING: f64 = 4.0;
/// A bottleneck is looked for only at contacts whose widening exceeds this within the shorter reach that is used for necks.
const SUSPECT_WIDENING: f64 = 2.0;
/// Out to this distance, a bottleneck's border must grow by no more than `MOST_BOTTLENECK_BORDER_GROWTH` times, and its sink
/// by at least `LEAST_BOTTLENECK_SINK_GROWTH` times.
const BOTTLENECK_DETOUR_ROOT_MS: f64 = 2.0;
const MOST_BOTTLENECK_BORDER_GROWTH: f64 = 1.1;
const LEAST_BOTTLENECK_SINK_GROWTH: f64 = 1.2;
/// The pieces within this distance of a bottleneck are cut until they even out in this share of τ.
const BOTTLENECK_RADIUS_ROOT_MS: f64 = 0.9;
const BOTTLENECK_SHARE: f64 = 0.15;

/// A mouth is a neck that opens into clear muscle. Whether a wave leaves it is decided within about this distance.
const MOUTH_REACH_ROOT_MS: f64 = 1.1;
/// Whether a wave leaves a mouth is in doubt only if the widening within `MOUTH_REACH_ROOT_MS` is in this range.
const MOUTH_WIDENINGS: [f64; 2] = [2.2, 12.0];
/// A mouth's source is a strand, with no more than this widening.
const WIDEST_MOUTH_SOURCE: f64 = 1.5;
/// A mouth's sink fills at least this share of a half plane, and is at least this clear of collagen.
const LEAST_MOUTH_OPENNESS: f64 = 0.6;
const LEAST_MOUTH_CLEARNESS: f64 = 0.8;
/// No other path joins a mouth's two sides within this distance: out to it, their border grows by at most this factor.
const DETOUR_ROOT_MS: f64 = 3.5;
const MOST_BORDER_GROWTH: f64 = 1.3;
/// Out to `DETOUR_ROOT_MS`, a mouth's source must still lead on, and its sink must grow by at least this factor.
const LEAST_SINK_GROWTH: f64 = 3.0;
/// The pieces within this distance of a mouth are cut until they even out in this share of τ.
const MOUTH_RADIUS_ROOT_MS: f64 = 1.0;
const MOUTH_SHARE: f64 = 0.04;
const SHORTEST_AT_MOUTH_MS: f64 = 0.001;

/// The fingerprint of a piece, and the time within which its parts must even out.
pub type PieceRefinement = (u64, f64);

/// The relaxation time that each piece must be cut to, by its fingerprint, if that is less than τ. Necks are looked for
/// again only in tiles that have changed, or that lie beside one that has.
pub fn finer_pieces(
    graph: &Graph,
    pieces: &[Arc<Piece>],
    relaxation_ms: f64,
    kept: &mut ResultCache<Vec<PieceRefinement>>,
    earlier: &ResultCache<Vec<PieceRefinement>>,
    progress: &Progress,
) -> Result<HashMap<u64, f64>> {
    let necks = Necks { graph, pieces, contacts: Contacts::new(graph, pieces), relaxation_ms };
    // A search ends at the first pieces past its reach, and asks what those touch.
    let side_px = graph.longest_px(necks.neck_reach_root_ms().max(DETOUR_ROOT_MS) + 3.0 * necks.piece_root_ms());
    let mut tiles = BTreeMap::<[i64; 2], (Vec<u32>, u64)>::new();
    for (piece, number) in pieces.iter().zip(0..) {
        let (numbers, sum) =
            tiles.entry([piece.centre_px.y, piece.centre_px.x].map(|px| (px / side_px) as i64)).or_default();
        numbers.push(number);
        *sum = sum.wrapping_add(piece.fingerprint);
    }
    let of_surroundings = |&&[row, col]: &&[i64; 2]| {
        let around = (0..9).map(|place| tiles.get(&[row + place / 3 - 1, col + place % 3 - 1]).map(|(_, sum)| *sum));
        super::reuse::fingerprint(around.collect::<Vec<_>>())
    };
    let find = |place: &&[i64; 2]| Ok(necks.among(&tiles[*place].0));
    let found = kept.get_all(earlier, &tiles.keys().collect::<Vec<_>>(), of_surroundings, find, progress)?;
    let mut times_ms = HashMap::new();
    for &(piece, time_ms) in found.iter().flat_map(|of_tile| of_tile.iter()) {
        times_ms.entry(piece).and_modify(|least_ms: &mut f64| *least_ms = least_ms.min(time_ms)).or_insert(time_ms);
    }
    Ok(times_ms)
}

struct Necks<'a> {
    graph: &'a Graph,
    pieces: &'a [Arc<Piece>],
    contacts: Contacts,
    relaxation_ms: f64,
}

/// The muscle on the larger side of a contact, which a wave from the other side has to charge.
#[derive(Clone, Copy, Default)]
struct Sink {
    area_px: f64,
    /// The sink's area over that of a straight strand as wide as the border between the sides.
    widening: f64,
    /// The width of the border between the sides, in pixels² for each √ms of a strand's length.
    border: f64,
    /// The widening of the other side, which is the source.
    source_widening: f64,
    /// How clear of collagen the sink is, from 0 to 1. See [`clearness`].
    clearness: f64,
}

impl Necks<'_> {
    /// The length of the longest piece.
    fn piece_root_ms(&self) -> f64 {
        PI * self.relaxation_ms.sqrt()
    }

    fn neck_reach_root_ms(&self) -> f64 {
        REACH_PIECES * self.piece_root_ms()
    }

    /// The refinements that are needed at the contacts between these pieces and higher-numbered ones.
    fn among(&self, numbers: &[u32]) -> Vec<PieceRefinement> {
        let (mut finer, mut search) = (Vec::new(), Search::default());
        let fingerprint = |piece: u32| self.pieces[piece as usize].fingerprint;
        for &piece in numbers {
            let contacts = self.contacts.of(piece).iter();
            for contact in contacts.filter(|contact| contact.other > piece && contact.conductance > 0.0) {
                let ends = [piece, contact.other];
                let sink = self.sink(ends, self.neck_reach_root_ms(), &mut search);
                // Speckled muscle is narrow everywhere, and takes charge as slowly as it gives it.
                let widening = sink.widening * sink.clearness;
                if widening > WIDENING {
                    let time_ms = (self.relaxation_ms * WIDENING / widening).max(SHORTEST_AT_NECK_MS);
                    finer.extend(ends.map(|end| (fingerprint(end), time_ms)));
                }
                // With open corners, every contact through a point would pass for a bottleneck or a mouth.
                if self.graph.nodes.centring == Centring::Vertex {
                    continue;
                }
                let mut refine_around = |radius_root_ms: f64, share: f64, search: &mut Search| {
                    let time_ms = (share * self.relaxation_ms).max(SHORTEST_AT_MOUTH_MS);
                    let near = search.around(&self.contacts, ends, radius_root_ms as f32);
                    finer.extend(near.iter().map(|reached| (fingerprint(reached.piece), time_ms)));
                };
                if sink.widening > SUSPECT_WIDENING && self.is_a_bottleneck(ends, &mut search) {
                    refine_around(BOTTLENECK_RADIUS_ROOT_MS, BOTTLENECK_SHARE, &mut search);
                }
                let may_be_a_mouth = sink.clearness >= LEAST_MOUTH_CLEARNESS && sink.widening > 1.0;
                if may_be_a_mouth && self.is_a_mouth(ends, &mut search) {
                    refine_around(MOUTH_RADIUS_ROOT_MS, MOUTH_SHARE, &mut search);
                }
            }
        }
        finer
    }

    fn is_a_bottleneck(&self, ends: [u32; 2], search: &mut Search) -> bool {
        let sink = self.sink(ends, MOUTH_REACH_ROOT_MS, search);
        let is_the_only_way = |far: Sink| {
            far.border <= MOST_BOTTLENECK_BORDER_GROWTH * sink.border
                && far.area_px >= LEAST_BOTTLENECK_SINK_GROWTH * sink.area_px
        };
        sink.widening > LEAST_BOTTLENECK_WIDENING && is_the_only_way(self.sink(ends, BOTTLENECK_DETOUR_ROOT_MS, search))
    }

    fn is_a_mouth(&self, ends: [u32; 2], search: &mut Search) -> bool {
        let sink = self.sink(ends, MOUTH_REACH_ROOT_MS, search);
        let is_the_only_way = |far: Sink| {
            far.border <= MOST_BORDER_GROWTH * sink.border && far.area_px >= LEAST_SINK_GROWTH * sink.area_px
        };
        (MOUTH_WIDENINGS[0]..MOUTH_WIDENINGS[1]).contains(&sink.widening)
            && sink.clearness >= LEAST_MOUTH_CLEARNESS
            && sink.source_widening <= WIDEST_MOUTH_SOURCE
            && sink.area_px >= LEAST_MOUTH_OPENNESS * self.graph.disc_px(MOUTH_REACH_ROOT_MS) / 2.0
            && is_the_only_way(self.sink(ends, DETOUR_ROOT_MS, search))
    }

    /// The sink of a contact. Each piece in reach goes to the nearer end. A side does not count if the other is a dead end.
    fn sink(&self, ends: [u32; 2], reach_root_ms: f64, search: &mut Search) -> Sink {
        search.around(&self.contacts, ends, reach_root_ms as f32);
        let [mut areas_px, mut clear_px] = [[0.0_f64; 2]; 2];
        let mut leads_on = [false; 2];
        let mut strand_px = 0.0;
        for &ReachedPiece { piece, start } in search.found() {
            let own = &self.pieces[piece as usize];
            let side = usize::from(start == ends[1]);
            areas_px[side] += own.area_px;
            clear_px[side] += own.clear_px;
            for contact in self.contacts.of(piece) {
                match search.start_of(contact.other) {
                    None => leads_on[side] = true,
                    Some(start) if side == 0 && start == ends[1] => {
                        strand_px += f64::from(contact.width_px_per_root_ms) * reach_root_ms
                    }
                    Some(_) => {}
                }
            }
        }
        let of_side = |side: usize| Sink {
            area_px: areas_px[side],
            widening: areas_px[side] / strand_px,
            border: strand_px / reach_root_ms,
            source_widening: areas_px[1 - side] / strand_px,
            clearness: clearness(clear_px[side], areas_px[side]),
        };
        let sinks = (0..2).filter(|side| leads_on[1 - side]).map(of_side);
        sinks.max_by(|a, b| a.area_px.total_cmp(&b.area_px)).unwrap_or_default()
    }
}
