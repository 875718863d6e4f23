//! What makes a scenario's cells or its regions unusable.

use std::ops::RangeInclusive;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::treatment::{Current, Drug};
use fibrolens_engine::spelling::{name, one_of};
use fibrolens_engine::tissue::region_map::MOST_REGIONS;
use strum::VariantArray;

use super::check::{CheckResult, check_doses, check_region, fault, within};
use super::physiology::{Doses, Physiology, Quantity};
use super::regions::TissueRegion;
use super::setting::Setting;
use super::{Scenario, limits, settings};

/// A refusal's sentences as a cause, which has no full stop of its own.
fn as_cause(refusal: impl ToString) -> String {
    refusal.to_string().trim_end_matches('.').into()
}

fn check_model(table: &str, model: CellModel) -> CheckResult {
    let CellModel::File(file) = model else { return Ok(()) };
    file.cause_of_refusal().map_or(Ok(()), |cause| fault(&format!("{table}.cell ({model})"), as_cause(cause)))
}

/// Refuses a treatment that the cell model has no use for. `table` is the key of the table that holds it.
fn check_physiology(table: &str, physiology: &Physiology, model: CellModel) -> CheckResult {
    let key = |name: &str| format!("{table}.physiology.{name}");
    let lacks = |name: &str, what: &str| {
        fault(&key(name), format!("the {model} cell has no {what}; leave it out, or choose another cell (--cell)"))
    };
    let levels: [(&str, Option<f64>, &Setting, Option<&str>); 5] = [
        (
            "remodelling",
            physiology.remodelling,
            &settings::REMODELLING,
            (model != CellModel::Atrial).then_some("remodelling"),
        ),
        ("atp_mmol_per_l", physiology.atp_mmol_per_l, &settings::ATP, (!model.has_atp()).then_some("ATP")),
        (
            "potassium_mmol_per_l",
            physiology.potassium_mmol_per_l,
            &settings::POTASSIUM,
            (!model.has_potassium()).then_some(if model.file().is_some() {
                "constant that is marked as potassium"
            } else {
                "ions"
            }),
        ),
        ("fibroblasts", physiology.fibroblasts, &settings::FIBROBLASTS, None),
        ("paced_ms", physiology.paced_ms, &settings::PACED, None),
    ];
    for (name, level, setting, lacking) in levels {
        let Some(level) = level else { continue };
        lacking.map_or(Ok(()), |what| lacks(name, what))?;
        within(&key(name), level, setting.bounds())?;
    }
    for (list, numbers, setting) in
        [("scale", &physiology.scale, &settings::SCALE), ("set", &physiology.set, &settings::SET)]
    {
        for (quantity, &number) in &numbers.0 {
            let name = format!("{list}.{}", quantity.name());
            match (quantity, model.file().and_then(|file| file.cell().ok())) {
                (Quantity::Current(_), _) if list == "set" => fault(
                    &key(&name),
                    "a current has no one value; scale it (--scale), or give the full name of a constant".into(),
                )?,
                (Quantity::Current(current), Some(_)) if !model.has(*current) => {
                    fault(
                        &key(&name),
                        format!(
                            "{model} marks no conductance as that current's; scale the constant by its own name, from `fibrolens cell MODEL --list`"
                        ),
                    )?;
                }
                (Quantity::Current(current), _) if !model.has(*current) => lacks(&name, "such current")?,
                (Quantity::Current(_), _) => within(&key(&name), number, limits::CURRENT_SCALE)?,
                (Quantity::Constant(constant), Some(equations)) => {
                    equations
                        .constant_named(constant)
                        .map(drop)
                        .or_else(|cause| fault(&key(&name), as_cause(cause)))?;
                }
                (Quantity::Constant(_), None) => {
                    let currents = one_of::<Current>();
                    fault(
                        &key(&name),
                        format!(
                            "the {model} cell has no named constants; scale {currents}, or choose a tp06 cell or a file (--cell)"
                        ),
                    )?;
                }
            }
            within(&key(&name), number, setting.bounds())?;
        }
    }
    check_doses(&key("drug"), &physiology.drug)
}

/// The currents that a drug blocks and a cell model lacks, if the model is a file and so may well have them unmarked.
pub fn unmarked_targets(drug: Drug, model: CellModel) -> Vec<Current> {
    let targets = Current::VARIANTS.iter().copied().filter(|&current| drug.spares(current, 1.0) < 1.0);
    targets.filter(|&current| matches!(model, CellModel::File(_)) && !model.has(current)).collect()
}

/// Refuses a drug that would do nothing at all, since a file marks none of the conductances that it blocks.
fn check_targets(key: &str, doses: &Doses, model: CellModel) -> CheckResult {
    let Some((drug, _)) = doses.iter().find(|&(&drug, &times)| times > 0.0 && !model.responds_to(drug)) else {
        return Ok(());
    };
    fault(
        &format!("{key}.{}", name(drug)),
        format!(
            "{model} marks none of the conductances that this drug blocks; scale them by their own names (--scale)"
        ),
    )
}

fn check_place(table: &str, region: &TissueRegion) -> CheckResult {
    let key = |name: &str| format!("{table}.{name}");
    if !region.has_place() {
        return fault(
            table,
            "it does not say where it lies; give it label, shape, near_collagen_mm, collagen_over or depth".into(),
        );
    }
    let lengths: [(&str, Option<f64>, RangeInclusive<f64>); 6] = [
        ("near_collagen_mm", region.near_collagen_mm, limits::LENGTH_MM),
        ("collagen_over", region.collagen_over, 0.0..=1.0),
        ("collagen_within_mm", region.collagen_within_mm, limits::LENGTH_MM),
        ("edge_mm", region.edge_mm, 0.0..=*limits::LENGTH_MM.end()),
        ("depth", region.depth.map(|[from, _]| from), 0.0..=1.0),
        ("depth", region.depth.map(|[_, to]| to), region.depth.map_or(0.0, |[from, _]| from)..=1.0),
    ];
    lengths
        .into_iter()
        .try_for_each(|(name, value, range)| value.map_or(Ok(()), |value| within(&key(name), value, range)))?;
    if region.collagen_within_mm.is_some() && region.collagen_over.is_none() {
        return fault(
            &key("collagen_within_mm"),
            "it is the reach of collagen_over, which is not given; give that, or near_collagen_mm".into(),
        );
    }
    if region.endocardium.is_some() && region.depth.is_none() {
        return fault(
            &key("endocardium"),
            "it is where depth counts from, which is not given; give that, or leave this out".into(),
        );
    }
    region.shape.iter().try_for_each(|shape| check_region(&key("shape"), shape))
}

impl Scenario {
    pub(super) fn check_cells(&self) -> CheckResult {
        let tissue = &self.tissue;
        let of_regions = tissue.regions.iter().zip(1..).map(|(region, number)| {
            (format!("tissue.region.{number}"), region.cell.unwrap_or(tissue.cell), &region.physiology)
        });
        for (table, model, physiology) in
            [("tissue".into(), tissue.cell, &tissue.physiology)].into_iter().chain(of_regions)
        {
            check_model(&table, model)?;
            check_physiology(&table, physiology, model)?;
            check_targets(&format!("{table}.physiology.drug"), &physiology.drug, model)?;
        }
        self.events
            .iter()
            .zip(1..)
            .try_for_each(|(event, number)| check_targets(&format!("event.{number}.drug"), &event.drug, tissue.cell))
    }

    pub(super) fn check_regions(&self) -> CheckResult {
        let tissue = &self.tissue;
        if tissue.regions.len() >= MOST_REGIONS {
            return fault(
                "tissue.region",
                format!("there are {}, past the limit of {}; join some", tissue.regions.len(), MOST_REGIONS - 1),
            );
        }
        for ((region, [along, across]), number) in
            tissue.regions.iter().zip(tissue.diffusivities_mm2_per_ms().skip(1)).zip(1..)
        {
            let table = format!("tissue.region.{number}");
            check_place(&table, region)?;
            within(&format!("{table}.along_mm2_per_ms"), along, settings::ALONG.bounds())?;
            within(&format!("{table}.across_mm2_per_ms"), across, settings::ACROSS.bounds())?;
            within(
                &format!("{table}.across_mm2_per_ms"),
                across,
                along / limits::ANISOTROPY..=along * limits::ANISOTROPY,
            )?;
        }
        Ok(())
    }
}
