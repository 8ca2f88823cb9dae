within;
package Looprig "Signal blocks, circuits, mechanics, power electronics and machines"
  annotation(version = "0.1.0");
end Looprig;
