//! Which pieces touch, and which lie near each other along the muscle.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rayon::prelude::*;

use super::graph::Graph;
use crate::tissue::network::{NO_PIECE, Piece};

/// The contact of a piece with another that it touches.
#[derive(Clone, Copy)]
pub struct PieceContact {
    pub other: u32,
    /// The sum of the conductances of the fine links between the two pieces, in pixels² per ms.
    pub conductance: f32,
    /// The distance between the centres of the two pieces, in √ms. See [`Graph::distance_root_ms`].
    pub distance_root_ms: f32,
    /// The area in pixels of a straight strand as wide as the border between the pieces, for each √ms of its length.
    pub width_px_per_root_ms: f32,
}

/// Which pieces touch which.
pub struct Contacts {
    /// The number of the piece that each fine node belongs to.
    pub piece_of: Vec<u32>,
    /// The contacts of each piece, in ascending order of the other piece.
    pub lists: Vec<Vec<PieceContact>>,
}

/// A piece that a search found, and the starting piece that it is nearest to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ReachedPiece {
    pub piece: u32,
    pub start: u32,
}

impl Contacts {
    pub fn new(graph: &Graph, pieces: &[Arc<Piece>]) -> Self {
        let mut piece_of = vec![NO_PIECE; graph.nodes.count()];
        for (piece, number) in pieces.iter().zip(0..) {
            piece.nodes.iter().for_each(|&node| piece_of[node as usize] = number);
        }
        let of_piece = |(number, piece): (usize, &Arc<Piece>)| {
            let mut contacts = Vec::<PieceContact>::with_capacity(6);
            for (node, conductance) in piece.nodes.iter().flat_map(|&node| graph.links(node)) {
                let other = if conductance == 0.0 { number as u32 } else { piece_of[node as usize] };
                if other as usize == number {
                    continue;
                }
                match contacts.iter_mut().find(|contact| contact.other == other) {
                    Some(contact) => contact.conductance += conductance,
                    None => contacts.push(PieceContact {
                        other,
                        conductance,
                        distance_root_ms: 0.0,
                        width_px_per_root_ms: 0.0,
                    }),
                }
            }
            contacts.sort_unstable_by_key(|contact| contact.other);
            for contact in &mut contacts {
                let to = pieces[contact.other as usize].centre_px;
                contact.distance_root_ms = graph.distance_root_ms(piece.centre_px, to) as f32;
                // A conductance is a width times D, and a distance is a length over √D.
                let length_px = piece.centre_px.distance_to(to).max(f64::EPSILON) as f32;
                contact.width_px_per_root_ms = contact.conductance * contact.distance_root_ms / length_px;
            }
            contacts
        };
        let lists = pieces.par_iter().enumerate().map(of_piece).collect();
        Self { piece_of, lists }
    }

    pub fn of(&self, piece: u32) -> &[PieceContact] {
        &self.lists[piece as usize]
    }
}

/// Dijkstra's search among the pieces. It keeps its memory from one search to the next.
#[derive(Default)]
pub struct Search {
    /// A mark for each piece. Zeros mean unvisited, so memory that no search touches costs nothing.
    marks: Vec<SearchMark>,
    /// The number of this search, from 1.
    number: u32,
    /// The pieces to visit. A key is a distance's bits and then a piece: non-negative floats are ordered as their bits are.
    queue: BinaryHeap<Reverse<u64>>,
    found: Vec<ReachedPiece>,
}

/// A piece's mark: the number of the last search that came to it, the bits of its distance, and its nearest start.
type SearchMark = [u32; 3];

impl Search {
    /// The pieces that touch any start or lie within its reach: the starts in ascending order, and then the nearest first.
    pub fn around(
        &mut self,
        contacts: &Contacts,
        starts: impl IntoIterator<Item = u32>,
        reach_root_ms: f32,
    ) -> &[ReachedPiece] {
        if self.marks.is_empty() {
            self.marks = vec![[0; 3]; contacts.lists.len()];
        }
        self.number += 1;
        self.found.clear();
        for start in starts {
            self.offer(start, 0, start);
        }
        while let Some(Reverse(key)) = self.queue.pop() {
            let (distance, piece) = ((key >> 32) as u32, key as u32);
            let [_, least, start] = self.marks[piece as usize];
            if distance > least {
                continue;
            }
            self.found.push(ReachedPiece { piece, start });
            for contact in contacts.of(piece) {
                let further = f32::from_bits(distance) + contact.distance_root_ms.max(f32::MIN_POSITIVE);
                if further <= reach_root_ms || distance == 0 {
                    self.offer(contact.other, further.to_bits(), start);
                }
            }
        }
        &self.found
    }

    #[inline]
    fn offer(&mut self, piece: u32, distance: u32, start: u32) {
        let mark = &mut self.marks[piece as usize];
        if mark[0] != self.number || distance < mark[1] {
            *mark = [self.number, distance, start];
            self.queue.push(Reverse(u64::from(distance) << 32 | u64::from(piece)));
        }
    }

    /// What the last search found.
    pub fn found(&self) -> &[ReachedPiece] {
        &self.found
    }

    /// The start that a piece is nearest to, if the last search found it.
    #[inline]
    pub fn start_of(&self, piece: u32) -> Option<u32> {
        let [number, _, start] = self.marks[piece as usize];
        (number == self.number).then_some(start)
    }
}
