model M "Records, functions and arrays"
  type Mode = enumeration(off "Off", on);
  record R Real a = 1; Integer n[2] = {1, 2}; end R;
  function f
    input Real x[:]; input Real k = 2.5e-1; output Real y = 0; output R r;
  protected
    Integer i0 = size(x, 1);
  algorithm
    for i in 1:i0 loop
      if x[i] < 0 then break; elseif i == 9 then return; else y := y + k * x[end - i + 1]^2; end if;
    end for;
  end f;
  parameter Mode mode = Mode.on;
  parameter Real A[2, 2] = [1, 2; 3, 4] .* transpose(identity(2));
  constant String 'the name' = "a\n" + String(1.5, significantDigits = 3) + String(2, format = "04d");
  Real y, z[3] = {sum(j for j in 1:i) for i in 1:3};
  Real w[:] = cat(1, A[:, 1], fill(0, 2), linspace(0, 1, 3));
  R r;
algorithm
  (y, r) := f(z, k = if mode == Mode.on and not time > 1 then 1 else 2);
end M;
