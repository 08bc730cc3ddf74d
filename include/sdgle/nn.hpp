#pragma once

/// @file
/// Reverse-mode differentiation and small networks, which know no physics (docs/networks.md).
///
///     autodiff::Tape, Var  Matrices with a row for each example.
///     nn::Mlp              A shape; the caller owns the weights.
///     nn::train            Adam (Kingma and Ba, arXiv:1412.6980), with a rate that decays as a polynomial.

#include "autodiff/operations.hpp"
#include "nn/mlp.hpp"
#include "nn/train.hpp"
