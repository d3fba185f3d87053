// Arithmatex marks inline and displayed mathematics; notebook tables carry the same delimiters.
window.MathJax = {
  tex: { inlineMath: [["\\(", "\\)"]], displayMath: [["\\[", "\\]"]] },
};
