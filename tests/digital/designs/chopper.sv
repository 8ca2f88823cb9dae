// The same design as chopper.vhd.
typedef logic signed [11:0] word;

module chopper #(parameter CYCLES = 10) (
    input clk, rst_n, enable,
    input word level,
    input [3:0] duty,
    input [1:0] mode,  // 1 ends the run, and 2 fails it.
    output logic gate,
    output logic late,
    output word held,
    output signed [12:0] twice,
    output [69:0] wide);
  logic [7:0] count;

  assign twice = 2 * level;
  assign wide = 0;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      count <= 0;
      gate <= 0;
      held <= -1;
    end else if (enable) begin
      count <= count == CYCLES - 1 ? 0 : count + 1;
      gate <= count < duty;
      held <= level;
      if (count == 5 && mode == 1) $finish;
      if (count == 5 && mode == 2) $fatal(1, "as asked");
    end

  always @(negedge clk) late <= gate;
endmodule
