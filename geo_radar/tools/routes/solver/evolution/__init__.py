"""The routing operators of FREA (Daşdemir 2021, sections 3.3 and 4.2), on real leg fronts."""
