! Writes the Fortran files of this folder.
program files
  double precision :: tiny = 3.5d-120, costs(2) = [11.565357507894429d0, 7.972087116379785d0]
  open (1, file="instance-fortran.csv")
  write (1, '(A)') "name,moq,demand_rate,lead_time,holding_cost,backlog_cost,base_stock"
  write (1, '("Hub,6,,1,", D12.4, ",,-2")') 0.5d0
  write (1, '("East,,", D12.4, ",1,", E12.4, ",8,6")') 1.5d0, 1.25d0
  write (1, '("West,,", ES12.4, ",0,1,5,3")') 0.75d0
  open (2, file="results-fortran.jsonl")
  write (2, '(A, D24.16, A, E24.16, A)') '{"id": "example-s-minus3", "total_cost":', costs(1), &
    ', "warehouse": {"on_hand":', tiny, '}}'
  write (2, '(A, D24.16, A)') '{"id": "example-s0", "total_cost":', costs(2), '}'
  write (2, '(A)') '{"id": "invalid-moq-zero", "error": "the moq is 0"}', '{"id": "optimum-example", "unsupported": true}'
  open (3, file="results-fortran.txt")
  write (3, *) "id total_cost error unsupported"
  write (3, *) "example-s-minus3", costs(1), "NA ", .false.
  write (3, *) "example-s0", costs(2), "NA ", .false.
  write (3, *) "invalid-moq-zero NA moq ", .false.
  write (3, *) "optimum-example NA NA ", .true.
end program
