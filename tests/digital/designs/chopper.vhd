-- The same design as chopper.sv.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package words is
  subtype word is signed(11 downto 0);
end;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.words.all;

entity chopper is
  generic (CYCLES : positive := 10);
  port (clk, rst_n : in std_logic;
        enable : in boolean;
        level : in word;
        duty : in unsigned(3 downto 0);
        mode : in natural range 0 to 3;  -- 1 ends the run, and 2 fails it.
        gate : out std_logic;
        late : out std_logic := '0';
        held : out word;
        twice : out integer;
        wide : out std_logic_vector(69 downto 0));
end;

architecture rtl of chopper is
  signal count : natural := 0;
begin
  twice <= 2 * to_integer(level);

  process (clk, rst_n) begin
    if rst_n = '0' then
      count <= 0;
      gate <= '0';
      held <= (others => '1');
    elsif rising_edge(clk) and enable then
      count <= (count + 1) mod CYCLES;
      gate <= '1' when count < duty else '0';
      held <= level;
      if count = 5 and mode = 1 then std.env.finish; end if;
      assert count /= 5 or mode /= 2 report "as asked" severity failure;
    end if;
  end process;

  late <= gate when falling_edge(clk);
end;
