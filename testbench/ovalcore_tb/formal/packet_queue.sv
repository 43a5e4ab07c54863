// Four packets of four words. The writer keeps to the handshake and to that length; the reader is free.
// A word leaves from the place in the RAM that `tail` and `got` name, so the rules are about places.
module rules (input clk, rst, keep_latest, valid, last, reads, input [31:0] word);
  wire ready, offers, ends;
  wire [31:0] shown, dropped;
  block dut (
      .clk, .rst, .keep_latest, .dropped,
      .given__valid(valid), .given__ready(ready), .given__payload({last, word}),
      .offered__valid(offers), .offered__ready(reads), .offered__payload({ends, shown})
  );
  (* hierconn *) wire \dut.sending , \dut.fetched ;
  (* hierconn *) wire [1:0] \dut.head , \dut.tail , \dut.put , \dut.got ;
  (* hierconn *) wire [2:0] \dut.stored ;

  wire takes = valid && ready, gives = offers && reads;
  wire [1:0] place = \dut.head - \dut.tail ;  // of the packet being written, behind the oldest
  reg started = 0, leaving;
  reg [1:0] written, read, slot;
  reg [2:0] held, starved;  // cycles for which the writer, and the reader, have waited
  reg [3:0] whole, count;  // a bit for each slot with all of a packet; those that came, less those that left
  always @(posedge clk) begin
    started <= 1;
    if (takes) written <= last ? 0 : written + 1;
    if (takes) whole <= whole & ~(4'd1 << \dut.head ) | 4'(last) << \dut.head ;
    if (gives) {read, leaving, slot} <= {ends ? 2'd0 : read + 2'd1, !ends, \dut.tail };
    held <= keep_latest && valid && !ready ? held + 1 : 0;
    starved <= \dut.stored != 0 && !offers ? starved + 1 : 0;
    count <= count + (takes && last) - (gives && ends);
    if (rst) {written, read, leaving, held, starved, whole, count} <= 0;
  end

  always @* begin
    if (!started) assume (rst);
    if (valid && written == 3) assume (last);
  end
  always @(posedge clk) if (started) begin
    if ($past(rst)) quiet_in_reset: assert (!offers);
    else if ($past(offers && !reads)) offer_stands: assert (offers && $stable(\dut.tail ) && $stable(\dut.got ));
    if (offers) only_whole_packets_leave: assert (whole[\dut.tail ] && \dut.got == read);
    if (leaving) a_packet_is_finished: assert (\dut.sending && \dut.tail == slot);
    if (ready) no_packet_is_written_over: assert (place == \dut.stored && \dut.put == written);
    the_writer_never_waits_for_the_reader: assert (held <= 5);
    the_reader_is_served: assert (starved <= 6);
    every_packet_leaves_or_is_counted: assert (count == 4'(\dut.stored + dropped));
    a_packet_is_replaced: cover (dropped != 0 && offers && $past(offers && dropped == 0));
    invariant: assert (
        \dut.stored <= 4 && place == \dut.stored [1:0] && (ready || written == 0) && \dut.put == written
        && \dut.got == read && (\dut.sending || !offers && !\dut.fetched && read == 0)
        && (!\dut.sending || \dut.stored != 0) && (!offers || \dut.fetched )
        && (4'({whole, whole} >> \dut.tail ) | 4'(15 << \dut.stored )) == 15
    );
  end
endmodule
