within Library;
encapsulated package P
  operator record C Real re; encapsulated operator function '+' input C a, b; output C c; end '+'; end C;
  impure function g input Real x; output Real y; external "C" y = cbrt(x) annotation(Library = "m"); end g;
  function d = der(g, x);
  function h input Real x; output Real y; algorithm while y < 1000 loop y := apply(function g(x = 1)); end while; end h;
  model extends Base(x = 1) stream Real h; end Base;
end P;
