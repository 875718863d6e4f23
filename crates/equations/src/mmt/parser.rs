//! The expressions of a Myokit file.

use std::collections::HashMap;

use super::statements::Token;
use crate::expression::{Expression, Function, Operator, Term};
use crate::model::TermCount;
use crate::{DEEPEST_NESTING, Result};

/// The functions that a file defines, by name and number of arguments. In a body, variable n stands for argument n.
pub type UserFunctions<'a> = HashMap<(&'a str, usize), Expression>;

/// How tightly a sign binds: more than a product, and less than a power.
const SIGN: u8 = 5;

fn binding(token: Token) -> Option<u8> {
    Some(match token {
        Token::Name("and" | "or") => 1,
        Token::Symbol("==" | "!=" | "<" | ">" | "<=" | ">=") => 2,
        Token::Symbol("+" | "-") => 3,
        Token::Symbol("*" | "/" | "//" | "%") => 4,
        Token::Symbol("^") => 6,
        _ => return None,
    })
}

pub struct Parser<'a> {
    /// The tokens that are still to be read.
    pub tokens: &'a [Token<'a>],
    pub line: usize,
    pub look_up: &'a dyn Fn(&str) -> Option<usize>,
    pub functions: &'a UserFunctions<'a>,
    pub terms: &'a TermCount,
}

impl<'a> Parser<'a> {
    /// Reads all the tokens as one expression.
    pub fn whole(mut self) -> Result<Expression> {
        let expression = self.expression(0, 0)?;
        if self.tokens.is_empty() { Ok(expression) } else { Err(self.unexpected()) }
    }

    fn unexpected(&self) -> String {
        let what = match self.tokens.first() {
            None => return format!("On line {}, the expression ends too soon. Complete it.", self.line),
            Some(Token::Name(text) | Token::Symbol(text)) => (*text).into(),
            Some(Token::Bracketed(text)) => format!("[{text}]"),
            Some(Token::Number(number)) => number.to_string(),
        };
        format!("On line {}, {what} is out of place. Correct the expression.", self.line)
    }

    fn takes(&mut self, symbol: &str) -> bool {
        let is_next = self.tokens.first() == Some(&Token::Symbol(symbol));
        self.tokens = &self.tokens[usize::from(is_next)..];
        is_next
    }

    fn close(&mut self) -> Result<()> {
        if self.takes(")") { Ok(()) } else { Err(self.unexpected()) }
    }

    fn checked(&self, expression: Expression) -> Result<Expression> {
        self.terms.check(expression, || format!("line {}", self.line))
    }

    /// Reads operands for as long as their operators bind more tightly than `outer`. All operators group to the left.
    fn expression(&mut self, outer: u8, depth: usize) -> Result<Expression> {
        if depth > DEEPEST_NESTING {
            return Err(format!(
                "On line {}, brackets nest past the limit of {DEEPEST_NESTING}. Split the equation.",
                self.line
            ));
        }
        let mut left = self.operand(depth + 1)?;
        while let [token @ (Token::Name(operator) | Token::Symbol(operator)), rest @ ..] = self.tokens
            && let Some(own) = binding(*token).filter(|&own| own > outer)
        {
            self.tokens = rest;
            let right = self.expression(own, depth + 1)?;
            left = self.checked(joined(left, operator, right))?;
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> Result<Expression> {
        use Token::*;
        let (operand, rest) = match *self.tokens {
            [Number(number), Bracketed(_), ref rest @ ..] | [Number(number), ref rest @ ..] => (number.into(), rest),
            [Symbol(sign @ ("+" | "-")) | Name(sign @ "not"), ref rest @ ..] => {
                self.tokens = rest;
                let inner = self.expression(SIGN, depth)?;
                return Ok(match sign {
                    "+" => inner,
                    "-" => inner.times(-1.0),
                    _ => inner.negated_condition(),
                });
            }
            [Symbol("("), ref rest @ ..] => {
                self.tokens = rest;
                let inner = self.expression(0, depth)?;
                return self.close().map(|()| inner);
            }
            [Name("dot"), Symbol("("), Name(state), Symbol(")"), ref rest @ ..] => {
                (Expression(vec![Term::Rate(self.variable(state)?)]), rest)
            }
            [Name(function), Symbol("("), ref rest @ ..] => {
                self.tokens = rest;
                return self.call(function, depth);
            }
            [Name(name), ref rest @ ..] => (Expression(vec![Term::Variable(self.variable(name)?)]), rest),
            _ => return Err(self.unexpected()),
        };
        self.tokens = rest;
        Ok(operand)
    }

    fn variable(&self, name: &str) -> Result<usize> {
        (self.look_up)(name)
            .ok_or_else(|| format!("On line {}, {name} is not defined. Define it, or correct the name.", self.line))
    }

    fn call(&mut self, function: &str, depth: usize) -> Result<Expression> {
        let (mut arguments, mut length) = (Vec::new(), 0);
        while arguments.is_empty() || self.takes(",") {
            let argument = self.expression(0, depth)?;
            length += argument.0.len();
            self.terms.check_length(length, || format!("line {}", self.line))?;
            arguments.push(argument);
        }
        self.close()?;
        let count = arguments.len();
        if let Some(body) = self.functions.get(&(function, count)) {
            let mut expanded = Expression(Vec::new());
            for term in &body.0 {
                match *term {
                    Term::Variable(argument) => expanded.0.extend(&arguments[argument].0),
                    other => expanded.0.push(other),
                }
                expanded = self.checked(expanded)?;
            }
            return Ok(expanded);
        }
        let result = built_in(function, arguments).ok_or_else(|| {
            format!(
                "On line {}, {function}() with {count} arguments is not supported. Write the equation without it.",
                self.line
            )
        });
        self.checked(result?)
    }
}

fn joined(left: Expression, operator: &str, right: Expression) -> Expression {
    let relation = match operator {
        "+" => return left.plus(right),
        "-" => return left.minus(right),
        "*" => return left.times(right),
        "/" => return left.over(right),
        "//" => return left.over(right).apply(Function::Floor),
        "%" => return left.modulo(right),
        "^" => return left.join(Operator::Power, right),
        "and" => return left.join(Operator::Min, right),
        "or" => return left.join(Operator::Max, right),
        "==" => "eq",
        "!=" => "neq",
        "<" => "lt",
        ">" => "gt",
        "<=" => "leq",
        _ => "geq",
    };
    left.compared(relation, right).expect("each of these names a comparison")
}

fn built_in(function: &str, mut arguments: Vec<Expression>) -> Option<Expression> {
    let last = arguments.pop()?;
    match (function, arguments.len()) {
        ("if", 2) | ("piecewise", 2..) if arguments.len().is_multiple_of(2) => {
            Some(Expression::piecewise(arguments.as_chunks().0.into(), last))
        }
        ("log", 1) => Some(arguments.pop()?.apply(Function::Ln).over(last.apply(Function::Ln))),
        ("log", 0) => Some(last.apply(Function::Ln)),
        ("log10", 0) => Some(last.apply(Function::Ln).over(std::f64::consts::LN_10)),
        ("sqrt", 0) => Some(last.apply(Function::Sqrt)),
        ("ceil", 0) => last.through("ceiling"),
        ("asin" | "acos" | "atan", 0) => last.through(&format!("arc{}", &function[1..])),
        (_, 0) => last.through(function),
        _ => None,
    }
}
