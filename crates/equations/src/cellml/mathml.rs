//! The content MathML of a CellML component.

use roxmltree::Node;

use super::document::{Document, attribute};
use crate::Result;
use crate::expression::{Expression, Function, Operator};
use crate::model::TermCount;

/// What an equation defines: a variable, or its derivative with respect to another. Both are `<ci>` elements.
#[derive(Clone, Copy)]
pub struct Target<'a, 'text> {
    pub variable: Node<'a, 'text>,
    pub with_respect_to: Option<Node<'a, 'text>>,
}

fn elements<'a, 'text>(parent: Node<'a, 'text>) -> Vec<Node<'a, 'text>> {
    parent.children().filter(Node::is_element).map(unwrapped).collect()
}

/// The mathematics inside any `<semantics>`, which only adds annotations.
fn unwrapped<'a, 'text>(element: Node<'a, 'text>) -> Node<'a, 'text> {
    element.first_element_child().filter(|_| name(element) == "semantics").map_or(element, unwrapped)
}

fn name<'a>(element: Node<'_, 'a>) -> &'a str {
    element.tag_name().name()
}

/// The text in an element, less any comments, in the parts that `<sep/>` divides it into.
pub fn texts(element: Node) -> Vec<String> {
    let children: Vec<_> = element.children().collect();
    let text = |nodes: &[Node]| nodes.iter().filter(|node| node.is_text()).filter_map(Node::text).collect::<String>();
    children.split(Node::is_element).map(|nodes| text(nodes).trim().to_owned()).collect()
}

/// Each equation of a `<math>` element, as what it defines and its other side.
pub fn equations<'a, 'text>(
    document: &Document,
    math: Node<'a, 'text>,
) -> Result<Vec<(Target<'a, 'text>, Node<'a, 'text>)>> {
    let equation = |equation: Node<'a, 'text>| match elements(equation)[..] {
        [relation, left, right] if name(relation) == "eq" => {
            match (target(document, left)?, target(document, right)?) {
                (Some(target), _) => Ok((target, right)),
                (None, Some(target)) => Ok((target, left)),
                (None, None) => Err(document.refusal(
                    equation,
                    "has no variable alone on one side. Implicit equations are not supported: solve it for a variable",
                )),
            }
        }
        _ => Err(document.refusal(equation, "is not an equation. Write it as a variable that equals something")),
    };
    elements(math).into_iter().map(equation).collect()
}

fn target<'a, 'text>(document: &Document, side: Node<'a, 'text>) -> Result<Option<Target<'a, 'text>>> {
    match elements(side)[..] {
        _ if name(side) == "ci" => Ok(Some(Target { variable: side, with_respect_to: None })),
        [operator, bound, variable] if name(operator) == "diff" && name(bound) == "bvar" && name(variable) == "ci" => {
            let degree = bound.descendants().find(|&element| name(element) == "cn");
            if degree.is_some_and(|degree| texts(degree)[0].parse() != Ok(1.0)) {
                return Err(document
                    .refusal(operator, "is of a higher order, which is not supported. Write two of first order"));
            }
            let time = elements(bound).into_iter().find(|&element| name(element) == "ci");
            let time = time.ok_or_else(|| document.refusal(bound, "names no variable. Name the time in it"))?;
            Ok(Some(Target { variable, with_respect_to: Some(time) }))
        }
        _ => Ok(None),
    }
}

/// Turns MathML into expressions.
pub struct Reader<'a> {
    pub document: &'a Document<'a>,
    /// Gives the value of a variable, or of its derivative, in the component's own units.
    pub look_up: &'a dyn Fn(Target) -> Result<Expression>,
    pub terms: &'a TermCount,
}

impl Reader<'_> {
    pub fn expression(&self, element: Node) -> Result<Expression> {
        if let Some(target) = target(self.document, element)? {
            return (self.look_up)(target);
        }
        let expression = match name(element) {
            "cn" => self.number(element)?.into(),
            "pi" => std::f64::consts::PI.into(),
            "exponentiale" => std::f64::consts::E.into(),
            "true" => 1.0.into(),
            "false" => 0.0.into(),
            "infinity" => f64::INFINITY.into(),
            "notanumber" => f64::NAN.into(),
            "piecewise" => self.piecewise(element)?,
            "apply" => self.application(element)?,
            _ => return Err(self.unsupported(element)),
        };
        self.terms.check(expression, || self.document.place(element))
    }

    fn unsupported(&self, element: Node) -> String {
        self.document
            .refusal(element, "is not supported, or has the wrong number of operands. Write the equation without it")
    }

    fn number(&self, element: Node) -> Result<f64> {
        let parsed = |text: &str| self.document.number(element, text);
        match (attribute(element, "type"), &texts(element)[..]) {
            _ if attribute(element, "base").is_some_and(|base| base != "10") => {
                Err(self.document.refusal(element, "is not in base 10. Write it as a decimal"))
            }
            (Some("e-notation"), [mantissa, exponent]) => parsed(&format!("{mantissa}e{exponent}")),
            (Some("rational"), [above, below]) => Ok(parsed(above)? / parsed(below)?),
            (_, [whole]) => parsed(whole),
            _ => Err(self.unsupported(element)),
        }
    }

    fn piecewise(&self, element: Node) -> Result<Expression> {
        let (mut pieces, mut otherwise, mut length) = (Vec::new(), Expression::from(f64::NAN), 0);
        for piece in elements(element) {
            match (name(piece), &elements(piece)[..]) {
                ("piece", &[value, condition]) => pieces.push([self.expression(condition)?, self.expression(value)?]),
                ("otherwise", &[value]) => otherwise = self.expression(value)?,
                _ => return Err(self.unsupported(piece)),
            }
            length += pieces.last().map_or(0, |[condition, value]| condition.0.len() + value.0.len());
            self.terms.check_length(length, || self.document.place(piece))?;
        }
        Ok(Expression::piecewise(pieces, otherwise))
    }

    fn application(&self, element: Node) -> Result<Expression> {
        let children = elements(element);
        let (&operator, rest) = children.split_first().ok_or_else(|| self.unsupported(element))?;
        let (mut operands, mut qualifier, mut length) = (Vec::new(), None, 0);
        for &child in rest {
            match (name(child), &elements(child)[..]) {
                ("degree" | "logbase", &[inner]) => qualifier = Some(self.expression(inner)?),
                ("bvar", _) => return Err(self.unsupported(operator)),
                _ => operands.push(self.expression(child)?),
            }
            length += operands.last().map_or(0, |operand| operand.0.len());
            self.terms.check_length(length, || self.document.place(child))?;
        }
        applied(name(operator), operands, qualifier).ok_or_else(|| self.unsupported(operator))
    }
}

/// An operator's result, if it is supported with so many operands. `qualifier` is a root's degree or a logarithm's base.
fn applied(operator: &str, operands: Vec<Expression>, qualifier: Option<Expression>) -> Option<Expression> {
    let of_many = match operator {
        "plus" => Some(Operator::Add),
        "times" => Some(Operator::Multiply),
        "min" | "and" => Some(Operator::Min),
        "max" | "or" => Some(Operator::Max),
        _ => None,
    };
    let mut operands = operands.into_iter();
    let first = operands.next()?;
    if let Some(operator) = of_many {
        return Some(operands.fold(first, |all, next| all.join(operator, next)));
    }
    let second = operands.next();
    if operands.next().is_some() {
        return None;
    }
    Some(match (operator, second) {
        ("minus", None) => first.times(-1.0),
        ("root", None) => first.join(Operator::Power, qualifier.unwrap_or(2.0.into()).apply(Function::Reciprocal)),
        ("log", None) => first.apply(Function::Ln).over(qualifier.unwrap_or(10.0.into()).apply(Function::Ln)),
        (function, None) => first.through(function)?,
        ("minus", Some(second)) => first.minus(second),
        ("divide", Some(second)) => first.over(second),
        ("power", Some(second)) => first.join(Operator::Power, second),
        ("xor", Some(second)) => first.compared("neq", second)?,
        // MathML's remainder has the sign of the dividend.
        ("rem", Some(second)) => {
            let sign = first.clone().join(Operator::Less, 0.0).times(-2.0).plus(1.0);
            first.apply(Function::Abs).modulo(second.apply(Function::Abs)).times(sign)
        }
        (relation, Some(second)) => first.compared(relation, second)?,
    })
}
