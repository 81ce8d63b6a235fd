// Complex numbers over any number type; std::complex is defined for built-in types only.
#pragma once

#include "mttdl/number/scaled.hpp"

namespace mttdl::detail {

template <class T>
struct Complex {
  T real;
  T imag;

  Complex(const T& re, const T& im) : real(re), imag(im) {}
  explicit Complex(const T& re) : real(re), imag(0.0) {}

  friend Complex operator+(const Complex& a, const Complex& b) {
    return {a.real + b.real, a.imag + b.imag};
  }
  friend Complex operator+(const Complex& a, const T& b) { return {a.real + b, a.imag}; }
  friend Complex operator*(const Complex& a, const Complex& b) {
    return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
  }
  friend Complex operator*(const Complex& a, const T& b) { return {a.real * b, a.imag * b}; }
  friend Complex mul_add(const Complex& a, const Complex& b, const Complex& c) { return a * b + c; }
  friend Complex mul_add(const T& a, const Complex& b, const Complex& c) { return b * a + c; }
  friend Complex mul_add(const T& a, const Complex& b, const T& c) { return b * a + c; }
  friend Complex inverse(const Complex& a) {
    const T re = select(is_zero(a.imag), nonzero(a.real), a.real);
    return Complex(re, -a.imag) * inverse(re * re + a.imag * a.imag);
  }
};

}  // namespace mttdl::detail
