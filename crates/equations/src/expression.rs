//! The right-hand side of an equation, as a file gives it.

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Reciprocal,
    Exp,
    Ln,
    Sqrt,
    Abs,
    Floor,
    Sin,
    Cos,
    Arcsin,
    Arctan,
}

impl Function {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Reciprocal => 1.0 / x,
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Arcsin => x.asin(),
            Self::Arctan => x.atan(),
        }
    }
}

/// A function of two numbers. A comparison gives 1 for true and 0 for false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Multiply,
    Power,
    Min,
    Max,
    Less,
}

impl Operator {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Multiply => a * b,
            Self::Power => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
        }
    }
}

/// One item of an expression in postfix order. Variables are known by their index in the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Number(f64),
    Variable(usize),
    /// The rate of change of a state variable.
    Rate(usize),
    Function(Function),
    Operator(Operator),
    /// Takes two values, and gives whether they are equal.
    Equal,
    /// Takes a condition and two values, and gives the first value if the condition holds.
    Choice,
}

/// An expression in postfix order, so that no work on it needs recursion. Other mathematics is built from the few [`Term`]s.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression(pub Vec<Term>);

impl From<f64> for Expression {
    fn from(number: f64) -> Self {
        Self(vec![Term::Number(number)])
    }
}

impl Expression {
    pub fn apply(mut self, function: Function) -> Self {
        self.0.push(Term::Function(function));
        self
    }

    pub fn join(self, operator: Operator, other: impl Into<Self>) -> Self {
        self.followed_by(other.into(), Term::Operator(operator))
    }

    fn followed_by(mut self, other: Self, last: Term) -> Self {
        self.0.extend(other.0);
        self.0.push(last);
        self
    }

    pub fn plus(self, other: impl Into<Self>) -> Self {
        self.join(Operator::Add, other)
    }

    pub fn times(self, other: impl Into<Self>) -> Self {
        self.join(Operator::Multiply, other)
    }

    pub fn minus(self, other: impl Into<Self>) -> Self {
        self.plus(other.into().times(-1.0))
    }

    pub fn over(self, other: impl Into<Self>) -> Self {
        self.times(other.into().apply(Function::Reciprocal))
    }

    pub fn negated_condition(self) -> Self {
        self.times(-1.0).plus(1.0)
    }

    /// The comparison that MathML calls `name`, if it is one.
    pub fn compared(self, name: &str, other: Self) -> Option<Self> {
        Some(match name {
            "eq" => self.followed_by(other, Term::Equal),
            "neq" => self.followed_by(other, Term::Equal).negated_condition(),
            "lt" => self.join(Operator::Less, other),
            "gt" => other.join(Operator::Less, self),
            "leq" => other.join(Operator::Less, self).negated_condition(),
            "geq" => self.join(Operator::Less, other).negated_condition(),
            _ => return None,
        })
    }

    /// The function that MathML calls `name`, if it is supported.
    pub fn through(self, name: &str) -> Option<Self> {
        use Function::*;
        let inverse_of = |x: Self, name| x.through(name).map(|value| value.apply(Reciprocal));
        let grown = |x: &Self, sign: f64| x.clone().times(sign).apply(Exp);
        let hypotenuse = |x: &Self, added: f64| x.clone().join(Operator::Power, 2.0).plus(added).apply(Sqrt);
        Some(match name {
            "exp" => self.apply(Exp),
            "ln" => self.apply(Ln),
            "abs" => self.apply(Abs),
            "floor" => self.apply(Floor),
            "ceiling" => self.times(-1.0).apply(Floor).times(-1.0),
            "not" => self.negated_condition(),
            "sin" => self.apply(Sin),
            "cos" => self.apply(Cos),
            "tan" => self.clone().apply(Sin).over(self.apply(Cos)),
            "arcsin" => self.apply(Arcsin),
            "arccos" => self.apply(Arcsin).times(-1.0).plus(std::f64::consts::FRAC_PI_2),
            "arctan" => self.apply(Arctan),
            "sinh" => grown(&self, 1.0).minus(grown(&self, -1.0)).times(0.5),
            "cosh" => grown(&self, 1.0).plus(grown(&self, -1.0)).times(0.5),
            "tanh" => grown(&self, 2.0).plus(1.0).apply(Reciprocal).times(-2.0).plus(1.0),
            "arcsinh" => hypotenuse(&self, 1.0).plus(self).apply(Ln),
            "arccosh" => hypotenuse(&self, -1.0).plus(self).apply(Ln),
            "arctanh" => Self::from(2.0).over(Self::from(1.0).minus(self)).minus(1.0).apply(Ln).times(0.5),
            "sec" => inverse_of(self, "cos")?,
            "csc" => inverse_of(self, "sin")?,
            "cot" => inverse_of(self, "tan")?,
            "sech" => inverse_of(self, "cosh")?,
            "csch" => inverse_of(self, "sinh")?,
            "coth" => inverse_of(self, "tanh")?,
            _ => return None,
        })
    }

    /// The remainder of a division that rounds down.
    pub fn modulo(self, divisor: Self) -> Self {
        self.clone().minus(self.over(divisor.clone()).apply(Function::Floor).times(divisor))
    }

    /// The value of the first piece whose condition holds. Each piece is a condition and a value.
    pub fn piecewise(pieces: Vec<[Self; 2]>, otherwise: Self) -> Self {
        let choices = std::iter::repeat_n(Term::Choice, pieces.len());
        let operands = pieces.into_iter().flatten().chain([otherwise]).flat_map(|operand| operand.0);
        Self(operands.chain(choices).collect())
    }

    /// The variables whose value or rate the expression uses. One may come several times.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(|term| match *term {
            Term::Variable(variable) | Term::Rate(variable) => Some(variable),
            _ => None,
        })
    }
}
